// Finds what a file needs lowered. Syntax picks the candidates, so that most files never meet the type checker.
import { isOwnCode } from './program.js';
import ts from './typescript.cjs';

export type FunctionSite = ts.ArrowFunction | ts.FunctionExpression;

export interface Sites {
  /** Calls such as `persist<User>()` and `to<User>('id')`. */
  readonly calls: ts.CallExpression[];
  readonly functions: FunctionSite[];
}

/** The methods of a collection whose arguments hold callbacks. */
const METHODS =
  /^(filter|find|some|every|extend|extendPrivate|set|access|(left|right|inner|outer)Join|leftJoinLateral)$/;
const TYPED_CALLS = ['persist', 'to'];

export function isFunctionSite(node: ts.Node): node is FunctionSite {
  return ts.isArrowFunction(node) || ts.isFunctionExpression(node);
}

export function candidatesIn(file: ts.SourceFile): Sites {
  const sites: Sites = { calls: [], functions: [] };
  const names = new Set(TYPED_CALLS);
  // A function of this type may be written anywhere.
  const namesCallback = /\bCallback\b/.test(file.text);
  let imports = false;
  const visit = (node: ts.Node): void => {
    if (ts.isImportDeclaration(node)) imports ||= !/^.node:/.test(node.moduleSpecifier.getText(file));
    else if (node.kind === ts.SyntaxKind.ImportKeyword || ts.isImportTypeNode(node)) imports = true;
    else if (ts.isImportSpecifier(node) && TYPED_CALLS.includes(node.propertyName?.text ?? ''))
      names.add(node.name.text);
    else if (ts.isCallExpression(node) && node.typeArguments && names.has(calleeName(node))) sites.calls.push(node);
    else if (isFunctionSite(node) && (namesCallback || isMethodArgument(node))) sites.functions.push(node);
    ts.forEachChild(node, visit);
  };
  visit(file);
  return imports ? sites : { calls: [], functions: [] };
}

function calleeName({ expression }: ts.CallExpression): string {
  if (ts.isPropertyAccessExpression(expression)) return expression.name.text;
  return ts.isIdentifier(expression) ? expression.text : '';
}

function isMethodArgument({ parent }: ts.Node): boolean {
  if (ts.isCallExpression(parent))
    return ts.isPropertyAccessExpression(parent.expression) && METHODS.test(calleeName(parent));
  return (
    (ts.isExpression(parent) || ts.isPropertyAssignment(parent)) && !isFunctionSite(parent) && isMethodArgument(parent)
  );
}

/** Which of Scribe's functions is called, under whatever name it was imported. */
export function ownFunctionCalled(call: ts.CallExpression, checker: ts.TypeChecker): string | undefined {
  const symbol = checker.getTypeAtLocation(call.expression).getSymbol();
  const file = symbol?.valueDeclaration?.getSourceFile().fileName;
  return file && isOwnCode(file) ? symbol.name : undefined;
}

/** The property that one of Scribe's own unique symbols puts on a type. */
export function markOf(type: ts.Type, name: 'scribeCompiled' | 'scribeColumn'): ts.Symbol | undefined {
  return type.getProperties().find((property) => String(property.escapedName).startsWith(`__@${name}@`));
}

/** Whether the function stands where Scribe's `Callback` is expected. */
export function isCallback(node: FunctionSite, checker: ts.TypeChecker): boolean {
  const expected = checker.getContextualType(node);
  const options = expected?.isUnion() ? expected.types : [expected];
  return options.some((type) => type && markOf(type, 'scribeCompiled'));
}
