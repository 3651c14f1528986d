// A selection as the query tree. Each generated field plans itself; this merges fields and walks down.
import {
  type FieldNode,
  type FragmentDefinitionNode,
  type GraphQLField,
  type GraphQLObjectType,
  type GraphQLSchema,
  getNamedType,
  locatedError,
  type OperationDefinitionNode,
} from 'graphql';
import { collectFields, collectSubfields } from 'graphql/execution/collectFields.js';
import { limitExceeded, ScribeError } from '../../model/errors.js';
import { granted } from '../../query/expr.js';
import type { Rows } from '../../query/models/model.js';
import type { Output } from '../../query/tree.js';
import type { Limits } from '../limits.js';
import { type FieldRequest, planOf } from '../schema/plans.js';
import { renamedLabels, valueFormOf } from '../schema/scalars.js';
import { readArguments } from './arguments.js';

/** The fields of a selection that share one key in the response. */
export type Selection = ReadonlyMap<string, readonly FieldNode[]>;

/** Marks an object that PostgreSQL made, in which fields are found by their response key. No alias can be spelled so. */
export const COMPILED = '#';

/** Where a compiled object holds the fields that a resolver needs. */
export function needsKey(responseKey: string): string {
  return `#${responseKey}`;
}

export interface PlannerInput {
  readonly schema: GraphQLSchema;
  readonly fragments: Readonly<Record<string, FragmentDefinitionNode>>;
  readonly variables: Readonly<Record<string, unknown>>;
  readonly limits: Limits;
  /** `text` is sent as it is. `objects` is parsed, and graphql-js completes it. */
  readonly form: 'text' | 'objects';
  /** Is shown each field's arguments, with fragments expanded and variables in place. */
  readonly onArguments?: (args: Readonly<Record<string, unknown>>) => void;
}

export class Planner {
  /** Whether a field was met that only graphql-js can resolve. */
  needsResolvers = false;

  #terms = 0;

  constructor(private readonly input: PlannerInput) {}

  readonly #countTerm = (): void => {
    const { maxFilterTerms } = this.input.limits;
    if (++this.#terms > maxFilterTerms)
      throw limitExceeded('maxFilterTerms', maxFilterTerms, 'The number of filter and order terms');
  };

  rootSelection(type: GraphQLObjectType, operation: OperationDefinitionNode): Selection {
    const { schema, fragments, variables } = this.input;
    return collectFields(schema, fragments, variables, type, operation.selectionSet);
  }

  /** The object for a selection on `type`, whose fields are planned on `parent`. */
  object(type: GraphQLObjectType, selection: Selection, parent: unknown): Extract<Output, { kind: 'object' }> {
    const entries: [string, Output][] =
      this.input.form === 'objects' ? [[COMPILED, { kind: 'literal', value: true }]] : [];
    for (const [key, nodes] of selection) {
      const name = nodes[0]?.name.value ?? '';
      const field = type.getFields()[name];
      const plan = field && planOf(field);
      if (name === '__typename') {
        entries.push([key, { kind: 'literal', value: type.name }]);
      } else if (field && plan?.kind === 'read') {
        // A field is only ever planned on what the field above it passes down.
        entries.push([key, this.plan(field, nodes, (request) => plan.read(parent as never, request))]);
      } else {
        this.needsResolvers = true;
        if (plan?.kind === 'resolver' && plan.needs.length > 0)
          entries.push([needsKey(key), neededFields(parent as Rows, plan.needs)]);
      }
    }
    return { kind: 'object', entries };
  }

  /** Hands a field's request to `build`, and points any error in it at the field. */
  plan<T>(field: GraphQLField<unknown, unknown>, nodes: readonly FieldNode[], build: (request: FieldRequest) => T): T {
    const { schema, fragments, variables, form, onArguments } = this.input;
    try {
      const writes = planOf(field)?.kind === 'change';
      const args = readArguments(field.args, nodes[0]?.arguments ?? [], { variables, writes, onTerm: this.#countTerm });
      if (nodes[0]?.arguments?.length) onArguments?.(args);
      return build({
        args,
        select: (parent) => {
          // Generated fields that have a selection are all of object types.
          const type = getNamedType(field.type) as GraphQLObjectType;
          return this.object(type, collectSubfields(schema, fragments, variables, type, nodes), parent);
        },
        value: (expr) => {
          const type = getNamedType(field.type);
          const labels = form === 'text' ? renamedLabels(type) : undefined;
          return { kind: 'value', expr, labels, form: valueFormOf(type) };
        },
      });
    } catch (error) {
      throw error instanceof ScribeError ? locatedError(error, nodes) : error;
    }
  }
}

/** A resolver's author names these, so the caller need not be allowed to read them. */
export function neededFields({ relation }: Rows, needs: readonly string[]): Output {
  const entries = needs.flatMap((name): [string, Output][] => {
    const field = relation.fields.get(name);
    return field?.kind === 'value' ? [[name, { kind: 'value', expr: granted(field.expr) }]] : [];
  });
  return { kind: 'object', entries };
}
