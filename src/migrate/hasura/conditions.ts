// Hasura's boolean expressions as the filter objects of rules.
import { type ColumnType, unbounded } from '../../model/column-type.js';
import { hasuraCamelCase } from '../../model/hasura.js';
import { isPlainObject, stringifyJson } from '../../model/json.js';
import { castsFor, findOperator } from '../../query/arguments/operators.js';
import { FIELD_COMPARISONS } from '../../query/arguments/rule-filter.js';
import { show, showName } from '../names.js';
import { type ImportedFunction, needsNoArguments } from './functions.js';
import { qualifiedName } from './metadata.js';
import { Omission } from './omission.js';
import type { Relationship } from './relationships.js';
import { fieldFor, type Tracked, type TrackedTables, trackedTable } from './tables.js';
import { translateValue } from './values.js';

/** What a table has besides its columns, by name. */
export interface Members {
  readonly relationships: ReadonlyMap<string, Relationship>;
  readonly computed: ReadonlyMap<string, ImportedFunction>;
}

export interface Scope {
  readonly tables: TrackedTables;
  readonly members: ReadonlyMap<Tracked, Members>;
  /** The table that the permission is on. */
  readonly root: Tracked;
}

const ALIASES: ReadonlyMap<string, string> = new Map([
  ['_ne', '_neq'],
  ['_cne', '_cneq'],
]);

/** Scribe's name for one of Hasura's words, which may start with `$` or `_`. */
function wordOf(name: string): string {
  const word = name.replace(/^\$/, '_');
  return ALIASES.get(word) ?? hasuraCamelCase(word);
}

/** Translates each entry. Two that became one would lose a condition, so that is refused. */
function mapEntries(input: unknown, translate: (name: string, value: unknown) => [string, unknown]): object {
  if (!isPlainObject(input)) throw new Omission(`${stringifyJson(input)} is not a condition`);
  const entries = Object.entries(input).map(([name, value]) => translate(name, value));
  const translated = Object.fromEntries(entries);
  if (Object.keys(translated).length < entries.length) throw new Omission('it spells one operator in two ways');
  return translated;
}

export function translateCondition(input: unknown, table: Tracked, scope: Scope): object {
  return mapEntries(input, (name, value) => {
    const word = name.replace(/^\$/, '_');
    if (word === '_not') return [word, translateCondition(value, table, scope)];
    if (word === '_and' || word === '_or')
      return [word, [value].flat().map((item) => translateCondition(item, table, scope))];
    if (word === '_exists') {
      const { _table: named, _where: where } = Object(value);
      if (!named) throw new Omission('_exists names no table');
      const other = trackedTable(scope.tables, qualifiedName(named));
      return [word, { model: other.key, where: translateCondition(where, other, scope) }];
    }
    const column = table.stored.columns.find((each) => each.name === name);
    if (column) return [servedField(table, name), translateComparison(value, column.type, table, scope)];

    const { relationships, computed } = scope.members.get(table) ?? {};
    const relationship = relationships?.get(name);
    if (relationship) return [name, translateCondition(value, relationship.target, scope)];
    const field = computed?.get(name);
    if (!field) throw new Omission(`${show(table.stored, name)} is not imported`);
    if (!needsNoArguments(field)) throw new Omission(`${show(table.stored, name)} needs arguments`);
    const { target, stored } = field;
    return [
      name,
      target ? translateCondition(value, target, scope) : translateComparison(value, stored.returns, table, scope),
    ];
  });
}

function servedField(table: Tracked, column: unknown): string {
  const field = fieldFor(table, column);
  if (table.hidden.includes(field)) throw new Omission(`GraphQL cannot spell ${show(table.stored, String(column))}`);
  return field;
}

function translateComparison(input: unknown, type: ColumnType, table: Tracked, scope: Scope): object {
  return mapEntries(isPlainObject(input) ? input : { _eq: input }, (name, value) => {
    const word = wordOf(name);
    if (FIELD_COMPARISONS.has(word)) return [word, otherField(value, table, scope)];
    if (word === '_cast') {
      const casts = mapEntries(value, (to, operators) => {
        const target = castsFor(type).get(to);
        if (!target) throw new Omission(`there is no such cast to ${showName(to)}`);
        return [to, translateComparison(operators, target, table, scope)];
      });
      return [word, casts];
    }
    const operand = findOperator(word, type)?.operand(unbounded(type));
    // These two decide the shape of the SQL, so a session variable cannot stand for them.
    const isShape = word === '_isNull' || (type.kind === 'array' && /^_n?in$/.test(word));
    if (!operand || (isShape && typeof value === 'string'))
      throw new Omission(`${showName(name)} cannot be used in this way`);
    if (operand.kind === 'value') return [word, translateValue(value, operand.type)];
    const parts = mapEntries(value, (part, item) => {
      const key = hasuraCamelCase(part);
      const field = Object.hasOwn(operand.fields, key) ? operand.fields[key] : undefined;
      if (!field) throw new Omission(`${name} has no part ${showName(part)}`);
      return [key, translateValue(item, field.type)];
    });
    return [word, parts];
  });
}

function otherField(value: unknown, table: Tracked, { root }: Scope): unknown {
  const path = [value].flat();
  if (path.length === 1) return servedField(table, path[0]);
  if (path.length === 2 && path[0] === '$') return ['$', servedField(root, path[1])];
  throw new Omission(`${stringifyJson(value)} is not the path of a column`);
}
