// Values as TypeScript source, laid out as a formatter would.
const LINE_WIDTH = 120;

/** Source text that stands where a value would. */
export class Code {
  constructor(
    readonly text: string,
    /** The names that it needs from the package. */
    readonly imports: readonly string[] = [],
  ) {}
}

export function importsOf(value: unknown): string[] {
  if (value instanceof Code) return [...value.imports];
  return typeof value === 'object' && value !== null ? Object.values(value).flatMap(importsOf) : [];
}

/** A literal that takes a line for each part where it must. `used` is how much of its first line is taken. */
export function wrapped(value: unknown, indent: string, used: number): string {
  const line = literal(value);
  if (used + line.length < LINE_WIDTH || value instanceof Code || typeof value !== 'object' || value === null)
    return line;
  const inner = `${indent}  `;
  if (Array.isArray(value))
    return `[\n${value.map((item) => `${inner}${wrapped(item, inner, inner.length)},\n`).join('')}${indent}]`;
  return block(
    indent,
    propertiesOf(value, (item, key) => wrapped(item, inner, inner.length + key.length + 2)),
  );
}

export function literal(value: unknown): string {
  if (value instanceof Code) return value.text;
  if (typeof value === 'string') return quoted(value);
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  if (typeof value !== 'object' || value === null) return String(value);
  const properties = propertiesOf(value);
  return properties.length > 0 ? `{ ${properties.join(', ')} }` : '{}';
}

/** An object's `key: value` pairs, less those that are undefined. */
export function propertiesOf(object: object, write: (value: unknown, key: string) => string = literal): string[] {
  return Object.entries(object).flatMap(([key, value]) =>
    value === undefined ? [] : `${keyOf(key)}: ${write(value, keyOf(key))}`,
  );
}

function keyOf(name: string): string {
  // Written in any other way, this one would set the object's prototype.
  if (name === '__proto__') return `[${quoted(name)}]`;
  return /^[A-Za-z_$][\w$]*$/.test(name) ? name : quoted(name);
}

/** A call, with `options` as its last argument if there are any. */
export function call(name: string, values: readonly unknown[], options: object = {}): string {
  const args = [...values, ...(propertiesOf(options).length > 0 ? [options] : [])];
  return `${name}(${args.map(literal).join(', ')})`;
}

/** The same call, with an option to a line if it is too long for one line at `indent`. */
export function wrappedCall(indent: string, name: string, values: readonly unknown[], options: object): string {
  const line = call(name, values, options);
  if (indent.length + line.length <= LINE_WIDTH || propertiesOf(options).length === 0) return line;
  return `${name}(${values.map(literal).join(', ')}, ${block(indent, propertiesOf(options))})`;
}

/** Items between braces, one to a line. */
export function block(indent: string, items: readonly string[]): string {
  return `{\n${items.map((item) => `${indent}  ${item},\n`).join('')}${indent}}`;
}

export function importLine(names: Iterable<string>, from: string): string {
  const sorted = [...names].sort();
  const line = `import { ${sorted.join(', ')} } from ${literal(from)};`;
  return line.length <= LINE_WIDTH ? line : `import ${block('', sorted)} from ${literal(from)};`;
}

function quoted(text: string): string {
  const json = JSON.stringify(text);
  return text.includes("'")
    ? json
    : `'${json.slice(1, -1).replace(/\\(.)/g, (pair, next) => (next === '"' ? next : pair))}'`;
}
