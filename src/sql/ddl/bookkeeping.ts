// Scribe's own record of what the models describe, and of the migrations that were applied.
import { getOrCreate } from '../../model/get-or-create.js';
import { literal } from '../quote.js';

export const FORMAT = 1;

export type OwnTable = 'described' | 'migrations';

const COLUMNS: Record<OwnTable, string> = {
  described: 'schema text, owner text, kind text, name text, PRIMARY KEY (schema, owner, kind, name)',
  migrations: 'name text PRIMARY KEY, checksum text NOT NULL, applied_at timestamptz NOT NULL DEFAULT now()',
};

export function createOwnTable(name: OwnTable): string {
  return [
    'CREATE SCHEMA IF NOT EXISTS scribe',
    `CREATE TABLE IF NOT EXISTS scribe.${name} (\n  ${COLUMNS[name]}\n)`,
    `COMMENT ON TABLE scribe.${name} IS 'Scribe format ${FORMAT}'`,
  ].join(';\n');
}

export interface DescribedRow {
  readonly schema: string;
  /** The table or enum. */
  readonly owner: string;
  readonly kind: string;
  readonly name: string;
}

export const READ_DESCRIBED = 'SELECT schema, owner, kind, name FROM scribe.described';

export function insertDescribed(rows: readonly DescribedRow[]): string {
  return `INSERT INTO scribe.described\n${selectRows(rows)}\nON CONFLICT DO NOTHING`;
}

export function deleteDescribed(rows: readonly DescribedRow[]): string {
  return `DELETE FROM scribe.described WHERE (schema, owner, kind, name) IN (\n${selectRows(rows)})`;
}

/** One line for each kind of thing in each table, which keeps migration files short. */
function selectRows(rows: readonly DescribedRow[]): string {
  const groups = new Map<string, string[]>();
  for (const { schema, owner, kind, name } of rows) {
    const group = [schema, owner, kind].map(literal).join(', ');
    getOrCreate(groups, group, () => []).push(literal(name));
  }
  const lines = [...groups].map(([group, names]) => `  (${group}, ARRAY[${names.join(', ')}])`);
  return `SELECT schema, owner, kind, unnest(names) FROM (VALUES\n${lines.join(',\n')}\n) AS listed (schema, owner, kind, names)`;
}

export const READ_MIGRATIONS = 'SELECT name, checksum FROM scribe.migrations';
export const RECORD_MIGRATION = 'INSERT INTO scribe.migrations (name, checksum) VALUES ($1, $2)';
