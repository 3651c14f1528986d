// The edit to schema/index.ts that `scribe add` makes.
import MagicString from 'magic-string';
import ts from './typescript.cjs';

export interface ModelEntry {
  readonly key: string;
  readonly collection: string;
  /** The module that exports the collection. */
  readonly from: string;
}

/**
 * The source with the collection imported and listed in `defineApi({ models })`, in the file's own style.
 * It is undefined if the models are not written out there, or if either name is taken.
 */
export function withModel(source: string, { key, collection, from }: ModelEntry): string | undefined {
  const file = ts.createSourceFile('index.ts', source, ts.ScriptTarget.Latest, true);
  const models = find(file, isModelList);
  const lastImport = file.statements.findLast(ts.isImportDeclaration);
  if (!models || !lastImport) return undefined;
  const isCollection = (node: ts.Node): node is ts.Identifier => ts.isIdentifier(node) && node.text === collection;
  const hasKey = models.properties.some(({ name }) => name?.getText().replace(/['"]/g, '') === key);
  if (hasKey || find(file, isCollection)) return undefined;

  const newline = source.includes('\r\n') ? '\r\n' : '\n';
  /** Where the line ends, if only a comment follows `position` on it. */
  const pastComment = (position: number): number =>
    ts.getTrailingCommentRanges(source, position)?.at(-1)?.end ?? position;
  const edited = new MagicString(source);

  const quote = lastImport.moduleSpecifier.getText().charAt(0);
  const end = lastImport.getText().endsWith(';') ? ';' : '';
  edited.appendLeft(
    pastComment(lastImport.end),
    `${newline}import { ${collection} } from ${quote}${from}${quote}${end}`,
  );

  const entry = `${key}: ${collection}`;
  const last = models.properties.at(-1);
  const indent = last && /\n([ \t]*)$/.exec(source.slice(last.pos, last.getStart()))?.[1];
  if (!last) edited.appendLeft(models.properties.pos, ` ${entry} `);
  else if (indent === undefined) edited.appendLeft(last.end, `, ${entry}`);
  else {
    const { hasTrailingComma, end: listEnd } = models.properties;
    if (!hasTrailingComma) edited.appendLeft(listEnd, ',');
    edited.appendLeft(pastComment(listEnd), `${newline}${indent}${entry}${hasTrailingComma ? ',' : ''}`);
  }
  return edited.toString();
}

function isModelList(node: ts.Node): node is ts.ObjectLiteralExpression {
  const { parent } = node;
  if (!ts.isObjectLiteralExpression(node) || !ts.isPropertyAssignment(parent)) return false;
  const call = parent.parent.parent;
  return (
    parent.name.getText() === 'models' && ts.isCallExpression(call) && /\bdefineApi$/.test(call.expression.getText())
  );
}

function find<T extends ts.Node>(node: ts.Node, matches: (node: ts.Node) => node is T): T | undefined {
  return ts.forEachChild(node, (child) => (matches(child) ? child : find(child, matches)));
}
