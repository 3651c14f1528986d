// `list`, `get`, `count` and `page`: awaited once, or observed on the live engine.
import { liveEngineOf } from '../live/engine.js';
import { Latest } from '../live/latest.js';
import { decoderFor } from '../pipeline/decode.js';
import { planRead } from '../pipeline/read.js';
import { planValues, type ValuesPlan } from '../pipeline/read-values.js';
import { integer } from '../query/expr.js';
import { arrange, type Relation } from '../query/relation.js';
import { aggregateOver } from '../query/relations/aggregates.js';
import type { Role } from '../query/roles/role.js';
import type { Output } from '../query/tree.js';
import { Awaitable, type SqlText, sqlTextOf } from './running/awaitable.js';
import { type Context, currentContext } from './running/context.js';
import { listOutput, oneOutput } from './running/outputs.js';
import type { State, Stateful } from './state.js';

const DEFAULT_LIMIT = 20;

function limitedList({ relation, limited }: State): Output {
  return listOutput(limited ? relation : arrange(relation, { limit: integer(DEFAULT_LIMIT) }));
}

function countOutput(relation: Relation): Output {
  return { kind: 'value', expr: aggregateOver(relation, 'count', []) };
}

const OUTPUTS = {
  list: limitedList,
  get: ({ relation }) => oneOutput(relation),
  count: ({ relation }) => countOutput(relation),
  page: (state) => ({
    kind: 'object',
    entries: [
      ['rows', limitedList(state)],
      ['total', countOutput(arrange(state.relation, { limit: undefined, offset: undefined }))],
    ],
  }),
} satisfies Record<string, (state: State) => Output>;

type Accessor = keyof typeof OUTPUTS;

/** Makes each of a query's plans once. */
function planned<Plan>(query: Stateful, role: Role, name: string, make: () => Plan): Plan {
  query.plans ??= new Map();
  const own = query.plans.get(role) ?? {};
  query.plans.set(role, own);
  own[name] ??= make();
  // One name is only ever made by one function.
  return own[name] as Plan;
}

/** A result that can be awaited, or followed as it changes. */
export class Read<T> extends Awaitable<T> implements AsyncIterable<T> {
  readonly #query: Stateful;
  readonly #accessor: Accessor;
  readonly #context: Context;

  /** @internal */
  constructor(query: Stateful, accessor: Accessor) {
    super();
    this.#query = query.instanceOf?.template ?? query;
    this.#accessor = accessor;
    this.#context = currentContext(query.instanceOf?.inputs);
  }

  /** The statement and its parameters. Nothing is run. */
  toSQL(): SqlText {
    return sqlTextOf(this.#planned().statement, this.#context.bindings);
  }

  /**
   * Calls `next` with the result, and again whenever it changes. Gives the function that stops this.
   * Without `error`, a failure is an unhandled rejection.
   */
  observe(
    next: (value: T) => void,
    error: (error: unknown) => void = (cause) => void Promise.reject(cause),
  ): () => void {
    const { ambient, bindings, role } = this.#context;
    const { plan, decode } = planned(this.#query, role, `live ${this.#accessor}`, () => {
      const output = this.#output();
      return { plan: planRead(output, role), decode: decoderFor(output) };
    });
    return liveEngineOf(ambient().database).subscribe(plan, bindings, {
      next: (json) => next(decode(json) as T),
      error,
    });
  }

  /** Gives the result, and then each change. A slow loop skips to the latest. */
  [Symbol.asyncIterator](): AsyncIterator<T> {
    return new Latest<T>(({ next, error }) => this.observe(next, error), { overtakes: true });
  }

  protected async run(): Promise<T> {
    const { statement, decode } = this.#planned();
    const { ambient, bindings } = this.#context;
    return decode(await ambient().executor.run(statement, bindings)) as T;
  }

  #planned(): ValuesPlan {
    const { role } = this.#context;
    return planned(this.#query, role, this.#accessor, () => planValues(this.#output(), role));
  }

  #output(): Output {
    return OUTPUTS[this.#accessor](this.#query.state);
  }
}
