import { invalidModel } from '../../model/errors.js';
import { identifierFrom, snakeCase } from '../../model/names.js';
import type { Step } from '../step.js';

export interface Wanted {
  readonly name: string;
  readonly renamedFrom?: string;
}

/** A former name may be written as the model or field was, where the database has it in snake case. */
export function formerNames({ renamedFrom }: Wanted): string[] {
  return renamedFrom === undefined ? [] : [renamedFrom, snakeCase(renamedFrom)];
}

/** A schema's tables, or a table's columns. */
export interface Namespace<W, S> {
  find(name: string): S | undefined;
  wasDescribed(name: string): boolean;
  wasRenamed(wanted: W, from: string): boolean;
  /** The model or field, for errors. */
  describe(wanted: W): string;
}

/**
 * Finds the stored object that each wanted one continues. A declared rename takes effect once, so it may stay in
 * the model when its old name is used again, and two objects may swap names.
 */
export function pairByName<W extends Wanted, S extends Wanted>(
  wanted: readonly W[],
  space: Namespace<W, S>,
): Map<W, S> {
  const renamedTo = new Map<S, W>();
  const names = new Set(wanted.map(({ name }) => name));
  for (const item of wanted) {
    if (item.renamedFrom === undefined) continue;
    const [source] = formerNames(item).flatMap((name) => space.find(name) ?? []);
    if (!source || source.name === item.name) continue;
    const isDone = space.wasRenamed(item, item.renamedFrom);
    const isPending = space.find(item.name)
      ? !isDone && space.wasDescribed(item.name) && space.wasDescribed(source.name)
      : !isDone || !names.has(source.name);
    if (!isPending) continue;
    const rival = renamedTo.get(source);
    if (rival)
      throw invalidModel(space.describe(item), `${space.describe(rival)} is also renamed from "${source.name}"`);
    renamedTo.set(source, item);
  }
  const pairs = new Map([...renamedTo].map(([source, item]) => [item, source]));
  for (const item of wanted) {
    const namesake = space.find(item.name);
    if (namesake && !pairs.has(item) && !renamedTo.has(namesake)) pairs.set(item, namesake);
  }
  return pairs;
}

export interface Rename {
  readonly from: string;
  readonly to: string;
  readonly step: (from: string, to: string) => Step;
}

/** An object whose name another one needs first steps aside under a passing name. */
export function renameSteps(candidates: readonly Rename[]): Step[] {
  const renames = candidates.filter(({ from, to }) => from !== to);
  const needed = new Set(renames.map(({ to }) => to));
  const passing = (name: string): string => (needed.has(name) ? identifierFrom(name, 'renaming') : name);
  return [
    ...renames.filter(({ from }) => needed.has(from)).map(({ from, step }) => step(from, passing(from))),
    ...renames.map(({ from, to, step }) => step(passing(from), to)),
  ];
}
