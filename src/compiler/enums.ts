// The name and order of an enum come from the source, because the checker keeps neither for a union.
import ts from './typescript.cjs';

function declarationsOf(name: ts.Node, checker: ts.TypeChecker): readonly ts.Declaration[] {
  const symbol = checker.getSymbolAtLocation(name);
  return (
    (symbol && symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol)?.declarations ?? []
  );
}

/** `Kind`, for a field that is declared as `Kind`, `Kind | null` or `Kind[]`. */
export function unionName(node: ts.TypeNode | undefined, checker: ts.TypeChecker): string | undefined {
  if (!node) return undefined;
  if (ts.isArrayTypeNode(node)) return unionName(node.elementType, checker);
  if (ts.isParenthesizedTypeNode(node) || ts.isTypeOperatorNode(node)) return unionName(node.type, checker);
  if (ts.isUnionTypeNode(node)) {
    const values = node.types.filter((member) => member.getText() !== 'null');
    return values.length === 1 ? unionName(values[0], checker) : undefined;
  }
  if (!ts.isTypeReferenceNode(node)) return undefined;
  if (node.typeArguments)
    return /^(Readonly)?Array$/.test(node.typeName.getText()) ? unionName(node.typeArguments[0], checker) : undefined;
  const [declaration] = declarationsOf(node.typeName, checker);
  if (declaration && ts.isTypeAliasDeclaration(declaration))
    return unionName(declaration.type, checker) ?? declaration.name.text;
  return declaration && ts.isEnumDeclaration(declaration) ? declaration.name.text : undefined;
}

/** The labels in the order in which they are written. Any that are computed come last, sorted. */
export function labelsInOrder(
  labels: readonly string[],
  node: ts.TypeNode | undefined,
  checker: ts.TypeChecker,
): string[] {
  const wanted = new Set(labels);
  const written = new Set<string>();
  const followed = new Set<ts.Node>();
  const visit = (part: ts.Node): void => {
    if (written.size === wanted.size || followed.has(part)) return;
    followed.add(part);
    if (ts.isStringLiteralLike(part) && wanted.has(part.text)) written.add(part.text);
    const name = ts.isTypeReferenceNode(part) ? part.typeName : ts.isTypeQueryNode(part) ? part.exprName : undefined;
    for (const declaration of name ? declarationsOf(name, checker) : []) visit(declaration);
    ts.forEachChild(part, visit);
  };
  if (node) visit(node);
  return [...new Set([...written, ...labels.toSorted()])];
}
