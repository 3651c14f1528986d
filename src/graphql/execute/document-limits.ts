// Measures a document before it is validated, because validation is quadratic in repeated fields and fragments.
import {
  type DocumentNode,
  type FieldNode,
  GraphQLError,
  Kind,
  parse,
  type SelectionSetNode,
  type TypeNode,
  type ValueNode,
} from 'graphql';
import { limitExceeded } from '../../model/errors.js';
import type { Limits } from '../limits.js';

/** About how many comparisons of fields that share a name validation may make, for each allowed field. */
const COMPARISONS_PER_FIELD = 25;

export function parseWithinLimits(source: string, limits: Limits): DocumentNode {
  let document: DocumentNode;
  try {
    document = parse(source, { maxTokens: limits.maxTokens });
  } catch (error) {
    if (error instanceof RangeError) throw limitExceeded('maxDepth', limits.maxDepth, "The operation's depth");
    const isTooLong = error instanceof GraphQLError && /Document contains more th.. \d+ tokens/.test(error.message);
    throw isTooLong ? limitExceeded('maxTokens', limits.maxTokens, 'The number of tokens') : error;
  }
  measure(document, limits);
  return document;
}

function measure(document: DocumentNode, limits: Limits): void {
  const fragments = new Map(
    document.definitions.flatMap((node) =>
      node.kind === Kind.FRAGMENT_DEFINITION ? [[node.name.value, node] as const] : [],
    ),
  );
  const reached = new Set<unknown>();
  const measuredValues = new Set<FieldNode>();
  const totals = { fields: 0, aliases: 0, comparisons: 0 };
  const check = (
    limit: 'maxDepth' | 'maxFields' | 'maxAliases' | 'maxInputDepth',
    amount: number,
    what: string,
  ): void => {
    if (amount > limits[limit]) throw limitExceeded(limit, limits[limit], what);
  };

  const checkValue = (node: ValueNode | TypeNode, depth: number): void => {
    check('maxInputDepth', depth, "An argument's depth");
    if (node.kind === Kind.LIST) for (const item of node.values) checkValue(item, depth + 1);
    else if (node.kind === Kind.OBJECT) for (const field of node.fields) checkValue(field.value, depth + 1);
    else if ('type' in node) checkValue(node.type, depth + 1);
  };

  /** `within` names the fragments being expanded. Validation reports a cycle, so it is only cut short here. */
  const collect = (
    set: SelectionSetNode,
    fields: Map<string, [FieldNode, readonly string[]][]>,
    within: readonly string[],
    nesting: number,
  ): number => {
    check('maxDepth', nesting, 'The nesting of fragments');
    let spreads = 0;
    for (const node of set.selections) {
      check('maxFields', ++totals.fields, 'The number of fields');
      if (node.kind === Kind.FIELD) {
        const key = (node.alias ?? node.name).value;
        fields.set(key, [...(fields.get(key) ?? []), [node, within]]);
      } else if (node.kind === Kind.INLINE_FRAGMENT) {
        spreads += collect(node.selectionSet, fields, within, nesting + 1);
      } else {
        const fragment = within.includes(node.name.value) ? undefined : fragments.get(node.name.value);
        reached.add(fragment);
        spreads +=
          1 + (fragment ? collect(fragment.selectionSet, fields, [...within, node.name.value], nesting + 1) : 0);
      }
    }
    return spreads;
  };

  const visit = (sets: readonly [SelectionSetNode, readonly string[]][], depth: number): void => {
    check('maxDepth', depth, "The operation's depth");
    const fields = new Map<string, [FieldNode, readonly string[]][]>();
    totals.comparisons += sets.reduce((spreads, [set, within]) => spreads + collect(set, fields, within, 0), 0) ** 2;
    for (const merged of fields.values()) {
      for (const [node] of merged) {
        if (node.alias) check('maxAliases', ++totals.aliases, 'The number of aliases');
        const argumentsLength = (node.arguments?.at(-1)?.loc?.end ?? 0) - (node.arguments?.[0]?.loc?.start ?? 0);
        totals.comparisons += (merged.length - 1) * (1 + argumentsLength / 2);
        if (!measuredValues.has(node)) for (const argument of node.arguments ?? []) checkValue(argument.value, 1);
        measuredValues.add(node);
      }
      check('maxFields', totals.comparisons / COMPARISONS_PER_FIELD, 'The repetition of fields and fragments');
      const below = merged.flatMap(([node, within]): [SelectionSetNode, readonly string[]][] =>
        node.selectionSet ? [[node.selectionSet, within]] : [],
      );
      if (below.length > 0) visit(below, depth + 1);
    }
  };

  for (const node of document.definitions) {
    if (node.kind !== Kind.OPERATION_DEFINITION) continue;
    for (const variable of node.variableDefinitions ?? []) {
      checkValue(variable.type, 1);
      if (variable.defaultValue) checkValue(variable.defaultValue, 1);
    }
    visit([[node.selectionSet, []]], 1);
  }
  for (const node of document.definitions) {
    if (node.kind === Kind.FRAGMENT_DEFINITION && !reached.has(node))
      visit([[node.selectionSet, [node.name.value]]], 1);
  }
}
