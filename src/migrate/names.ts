import { identifierFrom } from '../model/names.js';
import type { QualifiedName } from '../model/table.js';

/** A key for maps. No identifier holds a NUL. */
export function idOf({ schema, name }: QualifiedName, member?: string): string {
  return member === undefined ? `${schema}\0${name}` : `${schema}\0${name}\0${member}`;
}

/** A name for messages, on one line whatever it holds. */
export function show({ schema, name }: QualifiedName, member?: string): string {
  const parts = [...(schema === 'public' ? [] : [schema]), name, ...(member === undefined ? [] : [member])];
  return parts.map(showName).join('.');
}

export function showName(name: string): string {
  return /^\w+$/.test(name) ? name : JSON.stringify(name);
}

/** The parameters of a catalog query that takes a list of names. */
export function nameLists(names: readonly QualifiedName[]): [string[], string[]] {
  return [names.map(({ schema }) => schema), names.map(({ name }) => name)];
}

/** The name with a suffix, and a number if that is among the `taken` ids. */
export function freeName(taken: ReadonlySet<string>, { schema, name }: QualifiedName, suffix: string): QualifiedName {
  for (let number = 0; ; number++) {
    const candidate = { schema, name: identifierFrom(name, `${suffix}${number || ''}`) };
    if (!taken.has(idOf(candidate))) return candidate;
  }
}
