// Measures a document before it is validated, because validation is quadratic in whatever is repeated.
import {
  type DocumentNode,
  type FieldNode,
  type FragmentDefinitionNode,
  GraphQLError,
  Kind,
  type NameNode,
  parse,
  type SelectionNode,
  type SelectionSetNode,
  type TypeNode,
  type ValueNode,
} from 'graphql';
import { limitExceeded } from '../../model/errors.js';
import { getOrCreate } from '../../model/get-or-create.js';
import type { Limits } from '../limits.js';
import { hasMoreTokens } from './token-count.js';

/** How often each variable is used, once fragments are expanded. */
export type VariableUses = ReadonlyMap<string, number>;

/** About how many comparisons of fields that share a name validation may make, for each allowed field. */
const COMPARISONS_PER_FIELD = 25;
const MAX_NAME_LENGTH = 256;

// Each field under `__schema` is repeated for every type or field, and no database limit stops that.
const MAX_SCHEMA_FIELDS = 500;
const MAX_SCHEMA_ALIASES = 10;
const SCHEMA_LISTS = ['fields', 'inputFields', 'interfaces', 'possibleTypes'];

const usesByDocument = new WeakMap<DocumentNode, VariableUses>();

export function parseWithinLimits(source: string, limits: Limits): DocumentNode {
  const tooLong = (): Error => limitExceeded('maxTokens', limits.maxTokens, 'The number of tokens');
  if (hasMoreTokens(source, limits.maxTokens)) throw tooLong();
  let document: DocumentNode;
  try {
    document = parse(source, { maxTokens: limits.maxTokens });
  } catch (error) {
    if (error instanceof RangeError) throw limitExceeded('maxDepth', limits.maxDepth, "The operation's depth");
    const isTooLong = error instanceof GraphQLError && /Document contains more th.. \d+ tokens/.test(error.message);
    throw isTooLong ? tooLong() : error;
  }
  variableUses(document, limits);
  return document;
}

/** It measures a document that has not been, such as one that a plugin parsed. */
export function variableUses(document: DocumentNode, limits: Limits): VariableUses {
  return getOrCreate(usesByDocument, document, () => new Measure(document, limits).uses);
}

export type Fragments = Readonly<Record<string, FragmentDefinitionNode>>;

export function fragmentsOf({ definitions }: DocumentNode): Fragments {
  const fragments: Record<string, FragmentDefinitionNode> = Object.create(null);
  for (const each of definitions) if (each.kind === Kind.FRAGMENT_DEFINITION) fragments[each.name.value] = each;
  return fragments;
}

/** A node with the fragments being expanded around it. Validation reports a cycle, so it is only cut short here. */
type Placed<Node> = readonly [node: Node, within: readonly string[]];

class Measure {
  readonly uses = new Map<string, number>();
  readonly #fragments: Fragments;
  readonly #reached = new Set<unknown>();
  readonly #totals = { fields: 0, aliases: 0, comparisons: 0, values: 0, bytes: 0, schemaFields: 0, schemaAliases: 0 };

  constructor(
    document: DocumentNode,
    private readonly limits: Limits,
  ) {
    const { definitions } = document;
    this.#check('maxFields', definitions.length, 'The number of operations and fragments');
    this.#fragments = fragmentsOf(document);
    for (const node of definitions) {
      if (node.kind !== Kind.OPERATION_DEFINITION) continue;
      assertDistinct(node.variableDefinitions?.map(({ variable }) => variable));
      for (const variable of node.variableDefinitions ?? []) {
        this.#directives(variable);
        this.#value(variable.type, 1);
        if (variable.defaultValue) this.#value(variable.defaultValue, 1);
      }
      this.#directives(node);
      this.#selection([[node.selectionSet, []]], 1);
    }
    for (const node of definitions) {
      if (node.kind !== Kind.FRAGMENT_DEFINITION) continue;
      this.#directives(node);
      if (!this.#reached.has(node)) this.#selection([[node.selectionSet, [node.name.value]]], 1);
    }
  }

  /** `schemaLists` counts the lists around a selection under `__schema`. */
  #selection(sets: readonly Placed<SelectionSetNode>[], depth: number, schemaLists?: number): void {
    this.#check('maxDepth', depth, "The operation's depth");
    const totals = this.#totals;
    const fields = new Map<string, Placed<FieldNode>[]>();
    totals.comparisons += sets.reduce((spreads, set) => spreads + this.#collect(set, fields, 0), 0) ** 2;
    for (const merged of fields.values()) {
      const name = merged[0]?.[0].name.value ?? '';
      for (const [node] of merged) {
        if (node.alias) this.#check('maxAliases', ++totals.aliases, 'The number of aliases');
        const argumentsLength = (node.arguments?.at(-1)?.loc?.end ?? 0) - (node.arguments?.[0]?.loc?.start ?? 0);
        totals.comparisons += (merged.length - 1) * (1 + argumentsLength / 2);
        if (schemaLists !== undefined) this.#schemaField(node, schemaLists);
      }
      this.#check('maxFields', totals.comparisons / COMPARISONS_PER_FIELD, 'The repetition of fields and fragments');
      const below = merged.flatMap(([node, within]): Placed<SelectionSetNode>[] =>
        node.selectionSet ? [[node.selectionSet, within]] : [],
      );
      const lists =
        name === '__schema'
          ? 0
          : schemaLists === undefined
            ? undefined
            : schemaLists + Number(SCHEMA_LISTS.includes(name));
      if (below.length > 0) this.#selection(below, depth + 1, lists);
    }
  }

  /** Adds a set's fields to `fields`, and gives the number of fragments spread in it. */
  #collect([set, within]: Placed<SelectionSetNode>, fields: Map<string, Placed<FieldNode>[]>, nesting: number): number {
    this.#check('maxDepth', nesting, 'The nesting of fragments');
    let spreads = 0;
    for (const node of set.selections) {
      this.#check('maxFields', ++this.#totals.fields, 'The number of fields');
      this.#directives(node);
      if (node.kind === Kind.FIELD) {
        assertDistinct([{ name: node.alias ?? node.name }]);
        this.#arguments(node);
        const key = (node.alias ?? node.name).value;
        fields.set(key, [...(fields.get(key) ?? []), [node, within]]);
      } else if (node.kind === Kind.INLINE_FRAGMENT) {
        spreads += this.#collect([node.selectionSet, within], fields, nesting + 1);
      } else {
        const fragment = within.includes(node.name.value) ? undefined : this.#fragments[node.name.value];
        this.#reached.add(fragment);
        spreads +=
          1 +
          (fragment ? this.#collect([fragment.selectionSet, [...within, node.name.value]], fields, nesting + 1) : 0);
      }
    }
    return spreads;
  }

  #schemaField({ name, alias }: FieldNode, lists: number): void {
    const totals = this.#totals;
    if (++totals.schemaFields > MAX_SCHEMA_FIELDS)
      throw limitExceeded('maxFields', MAX_SCHEMA_FIELDS, 'Under __schema, the number of fields');
    if (alias && ++totals.schemaAliases > MAX_SCHEMA_ALIASES)
      throw limitExceeded('maxAliases', MAX_SCHEMA_ALIASES, 'Under __schema, the number of aliases');
    if (lists > 0 && SCHEMA_LISTS.includes(name.value))
      throw limitExceeded('maxDepth', 1, 'Under __schema, the nesting of lists');
  }

  #directives({ directives = [] }: Pick<SelectionNode, 'directives'>): void {
    for (const directive of directives) this.#arguments(directive);
  }

  #arguments({ arguments: nodes = [] }: Pick<FieldNode, 'arguments'>): void {
    assertDistinct(nodes);
    for (const { value } of nodes) this.#value(value, 1);
  }

  #value(node: ValueNode | TypeNode, depth: number): void {
    this.#check('maxInputDepth', depth, "An argument's depth");
    this.#check('maxInputValues', ++this.#totals.values, 'The number of values');
    if (node.kind === Kind.LIST) for (const item of node.values) this.#value(item, depth + 1);
    else if (node.kind === Kind.OBJECT) for (const field of node.fields) this.#value(field.value, depth + 1);
    else if (node.kind === Kind.VARIABLE) this.uses.set(node.name.value, (this.uses.get(node.name.value) ?? 0) + 1);
    else if ('type' in node) this.#value(node.type, depth + 1);
    else if ('value' in node) {
      this.#totals.bytes += String(node.value).length;
      this.#check('maxBodyBytes', this.#totals.bytes, "The input's size, counting each use,");
    }
  }

  #check(limit: Exclude<keyof Limits, 'requestsPerMinute' | 'maxCacheBytes'>, amount: number, what: string): void {
    if (amount > this.limits[limit]) throw limitExceeded(limit, this.limits[limit], what);
  }
}

/** Validation would report every repeat with its line, and finding each line reads the whole document. */
function assertDistinct(nodes: readonly { readonly name: NameNode }[] = []): void {
  const seen = new Set<string>();
  for (const { name } of nodes) {
    if (name.value.length > MAX_NAME_LENGTH) throw limitExceeded('maxNameLength', MAX_NAME_LENGTH, "A name's length");
    if (seen.has(name.value))
      throw new GraphQLError(`"${name.value}" is given twice.`, {
        nodes: name,
        extensions: { code: 'GRAPHQL_VALIDATION_FAILED' },
      });
    seen.add(name.value);
  }
}
