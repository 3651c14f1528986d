// Hands an operation to graphql-js, for the fields that are not PostgreSQL's to write.
import { createSourceEventStream, type ExecutionResult, execute } from 'graphql';
import type { ResolverContext } from '../../collections/api.js';
import { type Ambient, withAmbient } from '../../db/ambient.js';
import type { Operation } from '../documents.js';
import { mapIterator } from './map-iterator.js';
import type { OperationPlan } from './operation-plan.js';
import { executions } from './resolvers.js';
import type { Run } from './run.js';
import { withDoubles } from './variables.js';

/** One run of an operation. */
export interface Call {
  readonly operation: Operation;
  readonly plan: OperationPlan;
  readonly run: Run;
  readonly sentVariables: Readonly<Record<string, unknown>>;
  readonly context: ResolverContext;
}

/** `root` is what has been fetched already, or a subscription's event. */
export async function complete(call: Call, ambient: Ambient, root?: unknown): Promise<ExecutionResult> {
  return withAmbient(ambient, () => execute({ ...executionArgs(call), rootValue: root }));
}

class Undone extends Error {
  constructor(readonly result: ExecutionResult) {
    super('The mutation failed');
  }
}

/** Runs the fields in turn, in one transaction. At the first error it stops, and nothing is written. */
export async function completeMutation(call: Call): Promise<ExecutionResult> {
  const { operation, plan, run } = call;
  const args = executionArgs(call);
  try {
    return await run.within(true, async (ambient) => {
      const data: Record<string, unknown> = Object.create(null);
      for (const selections of plan.selection.values()) {
        const one = { ...operation.node, selectionSet: { ...operation.node.selectionSet, selections } };
        const document = { ...operation.document, definitions: [one, ...Object.values(operation.fragments)] };
        const result = await withAmbient(ambient, () => execute({ ...args, document }));
        if (result.errors) throw new Undone({ errors: result.errors, data: null });
        Object.assign(data, result.data);
      }
      return { data };
    });
  } catch (error) {
    if (error instanceof Undone) return error.result;
    throw error;
  }
}

/** The events of a user's subscription resolver. */
export async function userEvents(call: Call): Promise<AsyncIterableIterator<unknown> | ExecutionResult> {
  const ambient = call.run.detached();
  const events = await withAmbient(ambient, () => createSourceEventStream(executionArgs(call)));
  if (!(Symbol.asyncIterator in events)) return events;
  return mapIterator(events[Symbol.asyncIterator](), {
    map: (event) => event,
    around: (step) => withAmbient(ambient, step),
  });
}

function executionArgs({ operation, plan, run, sentVariables, context }: Call) {
  // A copy, because the operations of one socket or batch share a context.
  const contextValue = Object.assign(Object.create(Object.getPrototypeOf(context)), context);
  executions.set(contextValue, {
    sentVariables,
    bindings: run.bindings,
    steps: new Map(plan.kind === 'write' ? plan.steps : []),
  });
  const { view, document, node } = operation;
  return {
    schema: view.schema,
    document,
    operationName: node.name?.value,
    variableValues: withDoubles(operation.variables, sentVariables),
    contextValue,
  };
}
