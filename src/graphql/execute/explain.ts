// An operation's SQL and PostgreSQL's plans for it. Whatever must run to find them is rolled back.
import { type ExecutionResult, OperationTypeNode } from 'graphql';
import type { Ambient } from '../../db/ambient.js';
import { type Explained, Explainer, type ExplainMode, undoing } from '../../db/explain.js';
import { ScribeError } from '../../model/errors.js';
import { planRead, type ReadPlan, runRead } from '../../pipeline/read.js';
import { nextBatch, nextPositions, type Position, START } from '../../query/relations/stream.js';
import { bind } from '../../sql/statement.js';
import type { Call } from './complete.js';
import { runOnce } from './dispatch.js';
import { replyAsResult } from './reply.js';
import { Run } from './run.js';

/** Its errors are as they were thrown. It has data only if it needed no SQL, as for an editor's introspection. */
export async function explainCall(
  call: Call,
  mode: ExplainMode,
): Promise<Omit<ExecutionResult, 'errors'> & { errors?: readonly unknown[] }> {
  const explain: Explained[] = [];
  const ambient = call.run.detached();
  const { data, errors } = await undoing(ambient.executor, (transaction) => {
    const executor = new Explainer(transaction, mode, explain);
    return perform({ ...call, run: new ConfinedRun(call.run, { ...ambient, executor }) }, executor);
  }).catch((error: unknown) => ({ data: null, errors: [error] }));
  return { ...(errors && { errors }), data: explain.length > 0 ? null : data, extensions: { explain } };
}

/** A statement runs only if what follows may depend on it. */
async function perform(call: Call, explainer: Explainer): Promise<ExecutionResult> {
  const { operation, plan, run } = call;
  const describe = ({ statement }: ReadPlan): Promise<void> =>
    explainer.describe({ text: statement.text, values: bind(statement, run.bindings), statement });
  if (plan.kind === 'stream') {
    const positions: Position[] = JSON.parse(await run.read(planRead(nextPositions(plan.stream, START), run.role)));
    const ceiling = positions.at(-1);
    if (ceiling) await describe(planRead(nextBatch(plan.stream, START, ceiling), run.role));
    return {};
  }
  if (plan.kind === 'read' && !plan.resolvers) return describe(plan.read).then(() => ({}));
  if (plan.kind === 'resolved' && operation.node.operation === OperationTypeNode.SUBSCRIPTION)
    throw new ScribeError('BAD_USER_INPUT', 'A subscription to events has no SQL until one arrives.');
  return replyAsResult(await runOnce(call));
}

/** A run that cannot leave one transaction. */
class ConfinedRun extends Run {
  constructor(
    { database, caller, bindings }: Run,
    private readonly ambient: Ambient,
  ) {
    super(database, caller, bindings.inputs ?? []);
  }

  override detached(): Ambient {
    return this.ambient;
  }

  override within<T>(_atomic: boolean, work: (ambient: Ambient) => Promise<T>): Promise<T> {
    return work(this.ambient);
  }

  override read(plan: ReadPlan): Promise<string> {
    return runRead(plan, this.ambient.executor, this.bindings);
  }
}
