// A column knows its type, but a part of some JSON has only the one that TypeScript gives it.
import ts from './typescript.cjs';

const SCALARS = [
  ['string', ts.TypeFlags.StringLike],
  ['number', ts.TypeFlags.NumberLike],
  ['boolean', ts.TypeFlags.BooleanLike],
] as const;

/** Whether the node may be a part of some JSON, in a place where the type of that part decides the SQL. */
function needsType(node: ts.Node): boolean {
  const mayBeJson =
    ts.isIdentifier(node) ||
    ts.isPropertyAccessExpression(node) ||
    ts.isElementAccessExpression(node) ||
    isWrapper(node);
  const { parent } = node;
  if (!mayBeJson) return false;
  if (ts.isBinaryExpression(parent)) return ['+', '??', '&&', '||'].includes(parent.operatorToken.getText());
  if (ts.isConditionalExpression(parent)) return parent.condition !== node;
  if (ts.isCallExpression(parent)) return parent.expression !== node;
  if (ts.isPropertyAssignment(parent)) return parent.initializer === node;
  if (ts.isArrowFunction(parent)) return parent.body === node;
  return ts.isShorthandPropertyAssignment(parent) || ts.isReturnStatement(parent);
}

/** Syntax that leaves a value as it is. */
export function isWrapper(node: ts.Node): node is ts.Expression & { readonly expression: ts.Expression } {
  return (
    ts.isParenthesizedExpression(node) ||
    ts.isNonNullExpression(node) ||
    ts.isAssertionExpression(node) ||
    ts.isSatisfiesExpression(node)
  );
}

/** The scalar type that lowered code must state for this node, if any. */
export function scalarToState(node: ts.Node, checker: ts.TypeChecker): string | undefined {
  if (!needsType(node)) return undefined;
  const type = checker.getTypeAtLocation(node).getNonNullableType();
  const members = type.isUnion() ? type.types : [type];
  return SCALARS.find(([, flags]) => members.every((member) => member.flags & flags))?.[0];
}
