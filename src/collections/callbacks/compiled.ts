// Which functions may see symbolic values: those that the compile step lowered, and Scribe's own.
import { at, placeIn, withLongStacks } from '../place.js';
import { misuse } from '../state.js';
import { holdsSymbolic } from './term.js';

export type Callable = (...args: unknown[]) => unknown;

interface Lowered {
  readonly run: Callable;
  /** For errors in code that has no source map. */
  readonly place?: string;
}

const lowered = new WeakMap<object, Lowered>();

/**
 * Marks a lowered function. What the user's code holds is a guard around it, because code that was not compiled
 * would take a symbolic result for a truthy object. Only callers that find the function through here get such results.
 */
export function compiled<F extends Callable>(place: string, run: F): Callable {
  const guard = function (this: unknown, ...args: unknown[]): unknown {
    const result = run.apply(this, args);
    if (!holdsSymbolic(result)) return result;
    const hint = 'On an array, only includes, some and every can take a column.';
    throw at(place, misuse('This function gives a column to code that was not compiled.', hint));
  };
  lowered.set(guard, { run, place });
  return guard;
}

/** One of Scribe's functions that takes or gives symbolic values, and so works only where lowered code calls it. */
export function intrinsic(name: string, run: Callable): Callable {
  const guard = (): never => {
    const error = misuse(
      `${name} works only inside a collection's callback.`,
      'If it is in one, that was not compiled.',
    );
    throw at(placeIn(error), error);
  };
  lowered.set(guard, { run });
  return guard;
}

/** Lets lowered code pass symbolic values to one of Scribe's functions that anyone may call. */
export function trusted<F extends (...args: never[]) => unknown>(run: F): F {
  lowered.set(run, { run: run as unknown as Callable });
  return run;
}

export function loweredForm(fn: unknown): Callable | undefined {
  return typeof fn === 'function' ? lowered.get(fn)?.run : undefined;
}

/** Runs a user's callback on symbolic arguments, and hands its result to `finish`. `user` names the method. */
export function runCallback<T>(user: string, callback: unknown, args: unknown[], finish: (result: unknown) => T): T {
  if (typeof callback !== 'function') throw misuse(`${user} takes a function, such as (row) => row.id === 1.`);
  const found = lowered.get(callback);
  if (!found?.place) {
    throw misuse(
      `The callback of ${user} was not compiled.`,
      'Write it in place, or give it the type Callback. Run the file with `scribe run`, `--import scribeql/register` or scribeql/plugin.',
    );
  }
  try {
    return withLongStacks(() => finish(found.run(...args)));
  } catch (error) {
    throw error instanceof Error ? at(placeIn(error) ?? found.place, error) : error;
  }
}
