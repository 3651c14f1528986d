import { throwWithCallerStack } from '../../db/errors/stack.js';
import type { Bindings } from '../../query/tree.js';
import { bind, type Statement } from '../../sql/statement.js';
import { misuse } from '../state.js';

/** A statement as it is sent. */
export interface SqlText {
  readonly text: string;
  readonly parameters: readonly unknown[];
}

export function sqlTextOf(statement: Statement, bindings: Bindings): SqlText {
  return { text: statement.text, parameters: bind(statement, bindings) };
}

/** A promise that starts its work when it is first asked for the result. */
export abstract class Awaitable<T> implements Promise<T> {
  #result: Promise<T> | undefined;

  protected abstract run(): Promise<T>;

  protected start(): Promise<T> {
    this.#result ??= this.run().catch(throwWithCallerStack);
    return this.#result;
  }

  // biome-ignore lint/suspicious/noThenProperty: being awaited is this class's purpose
  then<A = T, B = never>(
    onValue?: ((value: T) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    return this.start().then(onValue, onError);
  }

  catch<B = never>(onError?: ((error: unknown) => B | PromiseLike<B>) | null): Promise<T | B> {
    return this.start().catch(onError);
  }

  finally(onSettled?: (() => void) | null): Promise<T> {
    return this.start().finally(onSettled);
  }

  get [Symbol.toStringTag](): string {
    return 'Promise';
  }

  /** @internal */
  [Symbol.toPrimitive](): never {
    throw misuse('The result of a query is used before it is awaited.', 'In a callback, use some() or length.');
  }
}
