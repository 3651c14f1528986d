// Relationships as declared associations, which show whether or not a role may read their columns.
import { isPlainObject } from '../../model/json.js';
import { isGraphqlName } from '../../model/names.js';
import type { DeclaredAssociation } from '../../model/table.js';
import { idOf, show } from '../names.js';
import type { StoredForeignKey } from '../stored.js';
import { type Entry, entriesOf, entryOf, qualifiedName } from './metadata.js';
import { Omission, orOmitted } from './omission.js';
import { fieldFor, type Tracked, type TrackedTables, trackedTable } from './tables.js';

export interface Relationship {
  readonly association: DeclaredAssociation;
  readonly target: Tracked;
}

interface Link {
  readonly target: Tracked;
  readonly columns: readonly unknown[];
  readonly targetColumns: readonly unknown[];
  /** Whether this table's row refers to the target's, which must then be inserted first. */
  readonly refers: boolean;
}

/** By name. */
export function relationshipsOf(table: Tracked, tables: TrackedTables, notes: string[]): Map<string, Relationship> {
  const found = new Map<string, Relationship>();
  for (const list of ['object_relationships', 'array_relationships']) {
    for (const entry of entriesOf(table.entry[list], list)) {
      const name = String(entry.name);
      orOmitted(`the relationship ${show(table.stored, name)}`, notes, () => {
        assertFreeName(name, table, found);
        const { target, columns, targetColumns, refers } = linkOf(table, entryOf(entry.using, 'using'), tables);
        const association: DeclaredAssociation = {
          name,
          kind: list === 'array_relationships' ? 'hasMany' : refers ? 'belongsTo' : 'hasOne',
          fields: columns.map((column) => fieldFor(table, column)),
          target: { model: target.model, fields: targetColumns.map((column) => fieldFor(target, column)) },
        };
        found.set(name, { association, target });
      });
    }
  }
  return found;
}

export function assertFreeName(name: string, { fields }: Tracked, taken: ReadonlyMap<string, unknown>): void {
  if (!isGraphqlName(name)) throw new Omission('GraphQL cannot spell its name');
  if (taken.has(name) || [...fields.values()].includes(name)) throw new Omission('its name is taken');
}

function linkOf(table: Tracked, using: Entry, tables: TrackedTables): Link {
  if (using.manual_configuration) {
    const manual = entryOf(using.manual_configuration, 'manual_configuration');
    const mapping = entryOf(manual.column_mapping, 'column_mapping');
    if (Object.keys(mapping).length === 0) throw new Omission('it maps no columns');
    return {
      target: trackedTable(tables, qualifiedName(manual.remote_table)),
      columns: Object.keys(mapping),
      targetColumns: Object.values(mapping),
      refers: manual.insertion_order !== 'after_parent',
    };
  }
  const given = using.foreign_key_constraint_on;
  const on = isPlainObject(given) ? given : { columns: given };
  const columns = [on.columns ?? on.column].flat();
  const isOn = (key: StoredForeignKey): boolean =>
    key.columns.length === columns.length && key.columns.every((column) => columns.includes(column));
  const missing = new Omission('the database has no such foreign key between imported tables');
  if (on.table === undefined) {
    const key = table.stored.foreignKeys.find(isOn);
    if (!key) throw missing;
    return { ...key, target: trackedTable(tables, key.target), refers: true };
  }
  const target = trackedTable(tables, qualifiedName(on.table));
  const key = target.stored.foreignKeys.find((each) => isOn(each) && idOf(each.target) === idOf(table.stored));
  if (!key) throw missing;
  return { target, columns: key.targetColumns, targetColumns: key.columns, refers: false };
}
