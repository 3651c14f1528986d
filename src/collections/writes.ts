// A write starts by itself in the next microtask, so a forgotten `await` loses nothing.
// Until then, `returning` can change what it gives, and `toSQL` can call it off.
import { type ChangePlan, planChange, type ResultOf } from '../pipeline/change.js';
import { decoderFor } from '../pipeline/decode.js';
import type { Field } from '../query/relation.js';
import type { VersionRestore } from '../query/relations/history.js';
import type { Change } from '../query/writes/change.js';
import { placing } from './place.js';
import { Awaitable, type SqlText, sqlTextOf } from './running/awaitable.js';
import { type Context, currentContext } from './running/context.js';
import { listOutput, oneOutput } from './running/outputs.js';
import { fieldOf, misuse } from './state.js';

type Count = 'one' | 'maybe' | 'many';
type Counted<Row, C extends Count> = C extends 'many' ? Row[] : C extends 'one' ? Row : Row | null;

const unfinished = new Set<Promise<unknown>>();

/** Waits for every write that was asked for, awaited or not. */
export async function writesFinished(): Promise<void> {
  // The first turn lets writes start that were asked for just now.
  do await Promise.allSettled(unfinished);
  while (unfinished.size > 0);
}

/** Awaited, it gives the number of rows that it changed, nested ones included. */
export class Write<Row, C extends Count, T = number> extends Awaitable<T> {
  readonly #change: Change | VersionRestore;
  readonly #many: boolean;
  readonly #context: Context = currentContext();
  #resultOf: ResultOf = (_written, affected) => ({ kind: 'value', expr: affected });
  #stage: 'due' | 'called off' | 'started' = 'due';

  /** @internal */
  constructor(change: Change | VersionRestore, many: boolean) {
    super();
    this.#change = change;
    this.#many = many;
    // If nobody awaits the write, its failure is an unhandled rejection.
    queueMicrotask(() => this.#stage === 'due' && void this.start());
  }

  /** Gives the written rows instead of their number: these fields of them, or all. */
  returning<K extends keyof Row & string = keyof Row & string>(
    ...fields: K[]
  ): Omit<Write<Row, C, Counted<{ [P in K]: Row[P] }, C>>, 'returning'> {
    const stage = this.#stage;
    this.#amend('returning', () => {
      for (const name of fields) fieldOf(this.#change.relation, name);
      this.#resultOf = (written) => {
        const chosen = fields.map((name): [string, Field] => [name, fieldOf(written, name)]);
        return (this.#many ? listOutput : oneOutput)(
          fields.length > 0 ? { ...written, fields: new Map(chosen) } : written,
        );
      };
    });
    this.#stage = stage;
    // The same write gives another type from now on.
    return this as never;
  }

  /** The statement and its parameters. The write then runs only if it is also awaited. */
  toSQL(): SqlText {
    return this.#amend('toSQL', () => {
      const { statement } = this.#plan();
      if (statement) return sqlTextOf(statement, this.#context.bindings);
      throw misuse(
        'This write takes several statements, and the later ones depend on what the first returns.',
        'Nothing was run.',
      );
    });
  }

  protected async run(): Promise<T> {
    this.#stage = 'started';
    const { result, run } = this.#plan();
    const work = run(this.#context.ambient(), this.#context.bindings);
    unfinished.add(work);
    try {
      return decoderFor(result)(await work) as T;
    } finally {
      unfinished.delete(work);
    }
  }

  #plan(): ChangePlan {
    return planChange(this.#change, this.#resultOf, this.#context.role);
  }

  /** Calls the write off first, so that it does not run after `work` has thrown. */
  #amend<R>(method: string, work: () => R): R {
    return placing(() => {
      if (this.#stage === 'started')
        throw misuse(`${method}() came after the write had started.`, 'Call it straight on the write.');
      this.#stage = 'called off';
      return work();
    });
  }
}
