// What compiled code imports, for a build that points its imports elsewhere.
import ts from './typescript.cjs';

export interface Imports {
  /** The specifier of each static import or export, with the span of its quoted text. */
  readonly specifiers: readonly { readonly text: string; readonly start: number; readonly end: number }[];
  readonly readsOwnUrl: boolean;
  /** Whether it calls `import()`, or reads more of `import.meta` than `url`. */
  readonly isDynamic: boolean;
}

export function importsIn(code: string): Imports {
  const file = ts.createSourceFile('module.js', code, ts.ScriptTarget.Latest);
  const specifiers = file.statements.flatMap((node) => {
    const name = (ts.isImportDeclaration(node) || ts.isExportDeclaration(node)) && node.moduleSpecifier;
    return name && ts.isStringLiteral(name) ? { text: name.text, start: name.getStart(file), end: name.end } : [];
  });
  const isImportMeta = (node: ts.Node): boolean =>
    ts.isMetaProperty(node) && node.keywordToken === ts.SyntaxKind.ImportKeyword;
  let [readsOwnUrl, isDynamic] = [false, false];
  const visit = (node: ts.Node): void => {
    if (ts.isPropertyAccessExpression(node) && isImportMeta(node.expression) && node.name.text === 'url')
      readsOwnUrl = true;
    else if (isImportMeta(node) || node.kind === ts.SyntaxKind.ImportKeyword) isDynamic = true;
    else ts.forEachChild(node, visit);
  };
  visit(file);
  return { specifiers, readsOwnUrl, isDynamic };
}
