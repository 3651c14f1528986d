// Reads the type in `persist<User>()`, and writes its columns in the explicit form.
import { upperFirst } from '../model/names.js';
import { RUNTIME } from './edits.js';
import { labelsInOrder, unionName } from './enums.js';
import { refusal } from './refusal.js';
import { markOf } from './sites.js';
import ts from './typescript.cjs';

const { TypeFlags } = ts;

/** A builder's name and arguments. */
type Call = readonly [name: string, ...args: unknown[]];

/** One field that is being read. */
interface Site {
  readonly checker: ts.TypeChecker;
  /** Where errors point: the property if it is in the project, and otherwise the call. */
  readonly node: ts.Node;
  readonly declared?: ts.TypeNode;
  readonly model: string;
  readonly field: string;
}

function symbolOf(node: ts.TypeNode, checker: ts.TypeChecker): ts.Symbol {
  const symbol =
    ts.isTypeReferenceNode(node) && !node.typeArguments ? checker.getSymbolAtLocation(node.typeName) : undefined;
  const target = symbol && symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  if (
    target?.declarations &&
    target.flags & (ts.SymbolFlags.TypeAlias | ts.SymbolFlags.Interface | ts.SymbolFlags.Class)
  )
    return target;
  const isUnknown = checker.getTypeFromTypeNode(node).flags & TypeFlags.Any;
  throw isUnknown
    ? refusal(node, 'INVALID_MODEL', `The type ${node.getText()} cannot be found.`, 'Check its import.')
    : refusal(
        node,
        'INVALID_MODEL',
        'A model takes its name from its type, so that must be a named one.',
        'Declare it first: type User = ….',
      );
}

export function modelName(node: ts.TypeNode, checker: ts.TypeChecker): string {
  const symbol = symbolOf(node, checker);
  // The symbol of a default export is called "default".
  return ts.getNameOfDeclaration(symbol.declarations?.[0])?.getText() ?? symbol.name;
}

/** The code that stands in for `persist<Model>`. */
export function modelCode(node: ts.TypeNode, checker: ts.TypeChecker): string {
  const model = modelName(node, checker);
  const type = checker.getTypeFromTypeNode(node);
  if (!isObject(type) || checker.isArrayLikeType(type) || checker.getIndexInfosOfType(type).length > 0) {
    throw refusal(node, 'INVALID_MODEL', `${model} must be an object type with a fixed set of fields.`);
  }
  const columns = propertiesInOrder(type).map((property) => {
    const [declaration] = property.declarations ?? [];
    const declared =
      declaration && (ts.isPropertySignature(declaration) || ts.isPropertyDeclaration(declaration))
        ? declaration.type
        : undefined;
    const site = { checker, node: declaration ?? node, declared, model, field: property.name };
    const description = documentation(property, checker);
    const calls = [
      ...columnCalls(checker.getTypeOfSymbol(property), site),
      ...(description ? [['describe', description] as const] : []),
    ];
    const chain = calls.map(([name, ...args]) => `.${name}(${args.map((arg) => JSON.stringify(arg)).join(', ')})`);
    return `[${JSON.stringify(property.name)}]: ${RUNTIME}.columns${chain.join('')}`;
  });
  const description = JSON.stringify(documentation(symbolOf(node, checker), checker));
  return `${RUNTIME}.persistType(${JSON.stringify(model)}, { ${columns.join(', ')} }, ${description})`;
}

function documentation(symbol: ts.Symbol, checker: ts.TypeChecker): string | undefined {
  return ts.displayPartsToString(symbol.getDocumentationComment(checker)).trim() || undefined;
}

/** A mapped type lists its keys in the order in which the checker happened to meet them, so they are sorted as written. */
function propertiesInOrder(type: ts.Type): ts.Symbol[] {
  const position = ({ declarations: [first] = [], name }: ts.Symbol): string =>
    first ? `${first.getSourceFile().fileName} ${String(first.pos).padStart(9, '0')}` : name;
  const names = partsOf(type).flatMap((part) => {
    const isMapped = part.flags & TypeFlags.Object && (part as ts.ObjectType).objectFlags & ts.ObjectFlags.Mapped;
    const properties = part.getProperties();
    return (isMapped ? properties.toSorted((a, b) => (position(a) < position(b) ? -1 : 1)) : properties).map(
      ({ name }) => name,
    );
  });
  const properties = namedProperties(type);
  return properties.toSorted((a, b) => names.indexOf(a.name) - names.indexOf(b.name));
}

function unsupported(site: Site, problem: string, hint?: string): Error {
  return refusal(site.node, 'INVALID_MODEL', `${site.model}.${site.field}: ${problem}.`, hint);
}

function membersOf(type: ts.Type): readonly ts.Type[] {
  return type.isUnion() ? type.types : [type];
}

function partsOf(type: ts.Type): readonly ts.Type[] {
  return type.isIntersection() ? type.types : [type];
}

/** Without those whose key is a symbol, such as Scribe's own marks. */
function namedProperties(type: ts.Type): ts.Symbol[] {
  return type.getProperties().filter(({ escapedName }) => !String(escapedName).startsWith('__@'));
}

/** Whether the type is one of `flags`, or a brand on one. */
function is(type: ts.Type, flags: ts.TypeFlags): boolean {
  return partsOf(type).some((part) => part.flags & flags);
}

const SCALAR = TypeFlags.StringLike | TypeFlags.NumberLike | TypeFlags.BooleanLike;

function isObject(type: ts.Type): boolean {
  return is(type, TypeFlags.Object | TypeFlags.NonPrimitive) && !is(type, SCALAR | TypeFlags.BigIntLike);
}

function isInstance(type: ts.Type, className: string): boolean {
  const isIt = (part: ts.Type): boolean =>
    (part.getSymbol()?.name === className &&
      !ts.isExternalModule(part.getSymbol()?.declarations?.[0]?.getSourceFile() as ts.SourceFile)) ||
    (part.getBaseTypes()?.some(isIt) ?? false);
  return partsOf(type).some(isIt);
}

function columnCalls(type: ts.Type, site: Site): Call[] {
  const members = membersOf(type);
  if (members.some(({ flags }) => flags & (TypeFlags.Undefined | TypeFlags.Void))) {
    throw unsupported(
      site,
      'a column cannot be optional or undefined',
      'Write `| null` for a column that may be empty.',
    );
  }
  const values = members.filter(({ flags }) => !(flags & TypeFlags.Null));
  return [...valueCalls(values, site), ...(values.length < members.length ? [['nullable'] as const] : [])];
}

/** `members` are the parts of a union, or the one type, without null. */
function valueCalls(members: readonly ts.Type[], site: Site): Call[] {
  const { checker } = site;
  const marks = new Set(members.map((member) => JSON.stringify(markedCalls(member, site))));
  if (marks.size > 1) throw unsupported(site, 'it mixes column types');
  const [first] = members;
  const marked = first && markedCalls(first, site);
  if (marked && marked[0]?.[0] !== 'jsonb') return marked;

  const every = (test: (member: ts.Type) => boolean): boolean => !marked && members.length > 0 && members.every(test);
  if (every((member) => member.isStringLiteral())) {
    const name = unionName(site.declared, checker) ?? site.model + upperFirst(site.field);
    return [
      [
        'enumeration',
        name,
        labelsInOrder(
          members.flatMap((member) => (member.isStringLiteral() ? member.value : [])),
          site.declared,
          checker,
        ),
      ],
    ];
  }
  if (every((member) => is(member, TypeFlags.StringLike))) return [['varchar']];
  if (every((member) => is(member, TypeFlags.BooleanLike))) return [['boolean']];
  if (every((member) => is(member, TypeFlags.NumberLike))) {
    return [
      [
        members.some((member) => member.isNumberLiteral() && (member.value | 0) !== member.value)
          ? 'doublePrecision'
          : 'integer',
      ],
    ];
  }
  if (every((member) => isInstance(member, 'Date'))) return [['timestamptz']];
  if (every((member) => isInstance(member, 'Uint8Array'))) return [['bytea']];

  const item = !marked && members.length === 1 && first && checker.isArrayType(first) && first.getNumberIndexType();
  const items = item ? membersOf(item).filter(({ flags }) => !(flags & TypeFlags.Null)) : [];
  const isOneKind = [TypeFlags.StringLike, TypeFlags.NumberLike, TypeFlags.BooleanLike].some((flags) =>
    items.every((member) => is(member, flags)),
  );
  if (
    items.length > 0 &&
    (isOneKind || items.every((member) => isInstance(member, 'Date') || isInstance(member, 'Uint8Array')))
  ) {
    return [...valueCalls(items, site), ['array']];
  }
  if (!marked && !members.some(isObject)) throw notAColumn(members, site);
  for (const member of members) assertJson(member, site, site.field, new Set());
  return [['jsonb']];
}

function notAColumn(members: readonly ts.Type[], site: Site): Error {
  const text = members.map((member) => site.checker.typeToString(member)).join(' | ') || 'null';
  const hint = members.some((member) => is(member, TypeFlags.BigIntLike))
    ? 'Use BigInteger, whose values are strings.'
    : members.some((member) => is(member, TypeFlags.Any))
      ? 'If that is not its type, check the import. For any JSON, use Json.'
      : 'To store it as JSON, wrap it in Jsonb<…>.';
  return unsupported(site, `the type ${text} has no column type`, hint);
}

/** The calls that one of Scribe's own column types spells out. */
function markedCalls(type: ts.Type, site: Site): Call[] | undefined {
  const { checker } = site;
  const mark = markOf(type, 'scribeColumn');
  if (!mark) return undefined;
  const itemsOf = (tuple: ts.Type | undefined): readonly ts.Type[] => {
    if (tuple && checker.isTupleType(tuple)) return checker.getTypeArguments(tuple as ts.TypeReference);
    throw unsupported(site, 'it mixes column types');
  };
  const literal = (item: ts.Type): unknown => {
    if (item.isStringLiteral() || item.isNumberLiteral()) return item.value;
    throw unsupported(
      site,
      `${checker.typeToString(item)} is not one fixed size or name`,
      'Write it out, as in Varchar<80>.',
    );
  };
  const calls = checker.getTypeOfSymbol(mark).getNonNullableType().getProperty('calls');
  return itemsOf(calls && checker.getTypeOfSymbol(calls)).map((call): Call => {
    const [name, ...args] = itemsOf(call).map(literal);
    return [String(name), ...args];
  });
}

/** Recursive generic types can unfold without end, and what lies this deep has been seen above. */
const MAX_JSON_DEPTH = 12;

/** Refuses a part that would not come back from JSON as the type says. */
function assertJson(type: ts.Type, site: Site, path: string, seen: Set<ts.Type>, depth = 0): void {
  const { checker } = site;
  const fine = SCALAR | TypeFlags.Null | TypeFlags.Undefined | TypeFlags.Any | TypeFlags.Unknown | TypeFlags.Never;
  if (seen.has(type) || depth > MAX_JSON_DEPTH || (!type.isUnion() && is(type, fine))) return;
  seen.add(type);
  const check = (part: ts.Type, step = ''): void => assertJson(part, site, path + step, seen, step ? depth + 1 : depth);
  if (type.isUnionOrIntersection()) {
    for (const part of type.types) check(part);
    return;
  }
  const properties = namedProperties(type);
  const isList = checker.isArrayType(type) || checker.isTupleType(type);
  const hasMethods =
    !isList && (type.getCallSignatures().length > 0 || properties.some(({ flags }) => flags & ts.SymbolFlags.Method));
  if (!isObject(type) || hasMethods) {
    const hint = isInstance(type, 'Date') ? 'Use a string there, or make the Date a column of its own.' : undefined;
    throw unsupported(
      site,
      `JSON cannot hold ${checker.typeToString(type)}${path === site.field ? '' : `, at ${path}`}`,
      hint,
    );
  }
  for (const { type: item } of checker.getIndexInfosOfType(type)) check(item, '[]');
  if (!isList) for (const property of properties) check(checker.getTypeOfSymbol(property), `.${property.name}`);
}
