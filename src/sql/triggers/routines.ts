// The functions and triggers that Scribe installs, for the change log, histories and files alike.
import { identifierFrom } from '../../model/names.js';
import type { QualifiedName } from '../../model/table.js';
import { dollarQuoted, identifier, qualified } from '../quote.js';

/** A PL/pgSQL function in the `scribe` schema. */
export interface Routine {
  readonly name: string;
  readonly parameters: string;
  readonly returns: string;
  /** Whether it runs with its owner's rights. */
  readonly definer: boolean;
  /** Whether any login with USAGE on the schema may call it. */
  readonly callable?: boolean;
  readonly settings?: string;
  readonly body: string;
}

export const FIXED_PATH = 'SET search_path = pg_catalog, pg_temp';

export function routineName(name: string): string {
  return /^[a-z_]+$/.test(name) ? `scribe.${name}` : `scribe.${identifier(name)}`;
}

export function tableRoutineName(purpose: string, table: QualifiedName): string {
  return identifierFrom(purpose, table.schema.includes('.') ? qualified(table) : `${table.schema}.${table.name}`);
}

/** Whether it is among the installed `bodies`. A migration file may have been checked out with other line endings. */
export function hasBody({ name, body }: Routine, bodies: Readonly<Record<string, string>>): boolean {
  return bodies[name]?.replaceAll('\r\n', '\n') === body.replaceAll('\r\n', '\n');
}

export function createRoutine({ name, parameters, returns, definer, callable, settings, body }: Routine): string {
  const signature = `${routineName(name)}(${parameters})`;
  const options = ['LANGUAGE plpgsql', definer && 'SECURITY DEFINER', settings];
  return [
    `CREATE OR REPLACE FUNCTION ${signature} RETURNS ${returns}`,
    `${options.filter(Boolean).join(' ')} AS ${dollarQuoted(body)};`,
    callable ? `GRANT EXECUTE ON FUNCTION ${signature} TO PUBLIC;` : `REVOKE ALL ON FUNCTION ${signature} FROM PUBLIC;`,
  ].join('\n');
}

/** Replaces those that are not among the installed `bodies`. It is empty if all are. */
export function replaceOutdated(routines: readonly Routine[], bodies: Readonly<Record<string, string>>): string {
  return routines
    .filter((routine) => !hasBody(routine, bodies))
    .map(createRoutine)
    .join('\n');
}

/** Each trigger's name, and what follows AFTER in its definition. */
export type Triggers = Readonly<Record<string, (table: string) => string>>;

/** ENABLE ALWAYS keeps them firing in sessions that set `session_replication_role`. */
export function createTriggers(table: QualifiedName, triggers: Triggers, routine: string): string {
  const name = qualified(table);
  const created = Object.entries(triggers).map(
    ([trigger, event]) =>
      `CREATE OR REPLACE TRIGGER ${trigger} AFTER ${event(name)}\nEXECUTE FUNCTION ${routineName(routine)}();`,
  );
  const enabled = Object.keys(triggers).map((trigger) => `ENABLE ALWAYS TRIGGER ${trigger}`);
  return [...created, `ALTER TABLE ${name}\n  ${enabled.join(',\n  ')};`].join('\n');
}

export function dropTrigger(table: QualifiedName, trigger: string): string {
  return `DROP TRIGGER IF EXISTS ${identifier(trigger)} ON ${qualified(table)};`;
}

export function dropTriggerRoutine(routine: string): string {
  return `DROP FUNCTION IF EXISTS ${routineName(routine)}() CASCADE;`;
}
