// The one place that decides where an accessor runs, and as whom.
import { type Ambient, awaitedIn, scopedAmbient } from '../../db/ambient.js';
import { currentAmbient } from '../../db/current.js';
import { ADMIN, type Role } from '../../query/roles/role.js';
import type { Bindings } from '../../query/tree.js';

export interface Context {
  readonly role: Role;
  readonly bindings: Bindings;
  /** A function, because `toSQL` needs no database. */
  readonly ambient: () => Ambient;
}

/** Call this when the accessor is called: by the time that it is awaited, the caller's scope may be another. */
export function currentContext(inputs: readonly unknown[] = []): Context {
  const scoped = scopedAmbient();
  const caller = scoped?.caller;
  return {
    role: caller?.role ?? ADMIN,
    bindings: { inputs, session: caller?.session },
    ambient: scoped ? () => awaitedIn(scoped) : currentAmbient,
  };
}
