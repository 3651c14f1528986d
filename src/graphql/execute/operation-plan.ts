// An operation, compiled for one role and one shape of variables.
import {
  type FieldNode,
  type GraphQLField,
  type GraphQLObjectType,
  type OperationDefinitionNode,
  OperationTypeNode,
} from 'graphql';
import type { Ambient } from '../../db/ambient.js';
import { type ChangePlan, planChange } from '../../pipeline/change.js';
import { planRead, type ReadPlan } from '../../pipeline/read.js';
import type { Stream } from '../../query/relations/stream.js';
import type { Role } from '../../query/roles/role.js';
import type { Bindings, Output } from '../../query/tree.js';
import type { PlanPart } from '../cache.js';
import { planOf } from '../schema/plans.js';
import { Planner, type PlannerInput, type Selection } from './planner.js';

/** One root field of a mutation. */
export interface WriteStep {
  readonly changes: readonly ChangePlan[];
  /** Gives the field's JSON text. */
  readonly run: (ambient: Ambient, bindings: Bindings) => Promise<string>;
}

export type OperationPlan = {
  /** Whether graphql-js must complete the result. If not, PostgreSQL's text is the response. */
  readonly resolvers: boolean;
  readonly selection: Selection;
  /** All that it reads, for estimating its size. */
  readonly outputs: readonly Output[];
} & (
  | { readonly kind: 'read'; readonly read: ReadPlan }
  | { readonly kind: 'write'; readonly steps: readonly (readonly [key: string, step: WriteStep])[] }
  | { readonly kind: 'stream'; readonly key: string; readonly stream: Stream }
  /** Nothing to fetch beforehand: introspection and users' resolvers do it all. */
  | { readonly kind: 'resolved' }
);

export function partsOf(plan: OperationPlan): readonly PlanPart[] {
  if (plan.kind === 'write') return plan.steps.flatMap(([, step]) => step.changes);
  return plan.kind === 'read' ? [plan.read] : plan.outputs.map((tree) => ({ tree }));
}

export function planOperation(
  input: Omit<PlannerInput, 'form'>,
  operation: OperationDefinitionNode,
  root: GraphQLObjectType,
  role: Role,
): OperationPlan {
  const asText = new Planner({ ...input, form: 'text' });
  const finish = draft(asText, operation, root, role);
  return asText.needsResolvers
    ? planResolvedOperation(new Planner({ ...input, form: 'objects' }), operation, root, role)
    : finish(false);
}

export function planResolvedOperation(
  planner: Planner,
  operation: OperationDefinitionNode,
  root: GraphQLObjectType,
  role: Role,
): OperationPlan {
  return draft(planner, operation, root, role)(true);
}

/** Builds the tree now, and leaves the SQL until the form of the result is known. */
function draft(
  planner: Planner,
  operation: OperationDefinitionNode,
  root: GraphQLObjectType,
  role: Role,
): (resolvers: boolean) => OperationPlan {
  const selection = planner.rootSelection(root, operation);
  const fields = [...selection].map(([key, nodes]) => ({
    key,
    nodes,
    field: root.getFields()[nodes[0]?.name.value ?? ''],
  }));

  if (operation.operation === OperationTypeNode.MUTATION) {
    const steps = fields.flatMap(({ key, nodes, field }): [string, WriteStep][] => {
      if (!field) return [[key, { changes: [], run: async () => JSON.stringify(root.name) }]];
      const step = planWriteStep(planner, field, nodes, role);
      planner.needsResolvers ||= !step;
      return step ? [[key, step]] : [];
    });
    const outputs = steps.flatMap(([, step]) => step.changes.map((change) => change.result));
    return (resolvers) => ({ kind: 'write', steps, resolvers, selection, outputs });
  }

  const [first] = fields;
  const plan = first?.field && planOf(first.field);
  if (first?.field && plan?.kind === 'stream') {
    const stream = planner.plan(first.field, first.nodes, plan.stream);
    const outputs: Output[] = [
      { kind: 'list', query: { ...stream.relation.query, limit: stream.batchSize }, item: stream.item },
    ];
    return (resolvers) => ({ kind: 'stream', key: first.key, stream, resolvers, selection, outputs });
  }

  const output = planner.object(root, selection, undefined);
  return (resolvers) =>
    output.entries.every(([, value]) => value.kind === 'literal')
      ? { kind: 'resolved', resolvers: true, selection, outputs: [] }
      : { kind: 'read', read: planRead(output, role), resolvers, selection, outputs: [output] };
}

export function planWriteStep(
  planner: Planner,
  field: GraphQLField<unknown, unknown>,
  nodes: readonly FieldNode[],
  role: Role,
): WriteStep | undefined {
  const plan = planOf(field);
  if (plan?.kind !== 'change') return undefined;
  return planner.plan(field, nodes, (request) => {
    const planned = plan.change(request);
    const changes = [planned]
      .flat()
      .map(({ change, result }) => planChange(change, (relation, affected) => result({ relation, affected }), role));
    const [only] = changes;
    if (only && !Array.isArray(planned)) return { changes, run: only.run };
    const run: WriteStep['run'] = async (ambient, bindings) => {
      const results: string[] = [];
      for (const change of changes) results.push(await change.run(ambient, bindings));
      return `[${results.join(',')}]`;
    };
    return { changes, run };
  });
}
