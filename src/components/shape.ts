// The shape that a JSON Schema gives its values, as far as GraphQL can say it. The rest is any JSON.
import { isPlainObject } from '../model/json.js';
import type { JsonShape } from '../model/json-shape.js';

type Schema = Readonly<Record<string, unknown>>;

/** References can multiply a short schema into millions of types. */
const MOST_PARTS = 5000;
const INT_LIMIT = 2 ** 31;

export function shapeOf(root: Schema): JsonShape {
  let parts = 0;

  /** The schemas that a value must meet all of. `above` has those that enclose it, which a reference may lead back to. */
  const facets = (node: unknown, above: readonly Schema[]): Schema[] => {
    if (!isPlainObject(node) || above.includes(node) || ++parts > MOST_PARTS) return [];
    const choices = [node.anyOf ?? node.oneOf ?? []].flat().filter((choice) => Object(choice).type !== 'null');
    const others = [referredTo(root, node.$ref), node.allOf, choices.length === 1 ? choices : []].flat();
    return [node, ...others.flatMap((other) => facets(other, [...above, node]))];
  };

  const shape = (nodes: readonly unknown[], above: readonly Schema[]): JsonShape => {
    const all = nodes.flatMap((node) => facets(node, above));
    const inside = [...above, ...all];
    const description = all.map((facet) => facet.description).find((text) => typeof text === 'string');
    const kind = all.map(typeOf).find((type) => type !== undefined);
    if (kind === 'array') {
      const isTuple = all.some((facet) => facet.prefixItems);
      return { kind: 'list', description, item: shape(isTuple ? [] : all.map((facet) => facet.items), inside) };
    }
    if (kind === 'integer' && all.some(isWide)) return { kind: 'number', description };
    if (kind === 'string' || kind === 'integer' || kind === 'number' || kind === 'boolean')
      return { kind, description };

    const declared = new Map<string, unknown[]>();
    for (const { properties } of kind === 'object' ? all : []) {
      for (const [name, node] of Object.entries(properties ?? {}))
        if (!name.includes('\0') && name.isWellFormed()) declared.set(name, [...(declared.get(name) ?? []), node]);
    }
    if (declared.size === 0) return { kind: 'any', description };
    const properties = new Map([...declared].map(([name, each]) => [name, shape(each, inside)]));
    return { kind: 'object', description, properties };
  };

  return shape([root], []);
}

/** The one type that a schema allows besides null, `any` if it allows several, and nothing if it does not say. */
function typeOf(schema: Schema): unknown {
  const values = 'const' in schema ? [schema.const] : schema.enum;
  const implied = Array.isArray(values) ? values.map((value) => (value === null ? 'null' : typeof value)) : [];
  const types = [...new Set([schema.type ?? implied].flat())].filter((type) => type !== 'null');
  if (types.length > 0) return types.length === 1 ? types[0] : 'any';
  return schema.properties ? 'object' : schema.items ? 'array' : undefined;
}

/** Whether an integer is said to go beyond GraphQL's Int. */
function isWide({ format, minimum, maximum, exclusiveMinimum, exclusiveMaximum }: Schema): boolean {
  const bounds = [minimum, maximum, exclusiveMinimum, exclusiveMaximum];
  return format === 'int64' || bounds.some((bound) => Number(bound) >= INT_LIMIT || Number(bound) < -INT_LIMIT);
}

function referredTo(root: Schema, reference: unknown): unknown {
  if (typeof reference !== 'string' || !/^#(\/|$)/.test(reference)) return undefined;
  const keys = reference.split('/').slice(1);
  return keys.reduce<unknown>(
    (node, key) => Object(node)[decodeURIComponent(key).replaceAll('~1', '/').replaceAll('~0', '~')],
    root,
  );
}
