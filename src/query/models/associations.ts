// The associations that tables give: by foreign keys, through junction tables, and by declaration.
import { isDeepStrictEqual } from 'node:util';
import { invalidModel } from '../../model/errors.js';
import { getOrCreate } from '../../model/get-or-create.js';
import { lowerFirst, plural, upperFirst } from '../../model/names.js';
import {
  type Column,
  columnsOf,
  type DeclaredAssociation,
  type ForeignKey,
  hasFields,
  isUnique,
  type Table,
  uniqueKeys,
} from '../../model/table.js';
import { columnOf, equals, exists, granted } from '../expr.js';
import { baseColumn, type Relation, refresh, settle, unordered } from '../relation.js';
import type { Expr } from '../tree.js';

export interface KeyAssociation {
  readonly name: string;
  readonly target: Relation;
  readonly many: boolean;
  /** Whether the foreign key alone guarantees a row. */
  readonly required: boolean;
  /** The junction that it goes through, if any. */
  readonly through?: Relation;
  /** The foreign key's columns, on whichever side holds them. A nested insert fills these. */
  readonly ownColumns: readonly Column[];
  readonly targetColumns: readonly Column[];
  /** The fields that it matches on, for each relation that takes part. */
  readonly joins: readonly (readonly [Relation, readonly string[]])[];
  readonly open: (parent: Relation, target: Relation, through?: Relation) => Relation;
}

interface Reference {
  readonly from: Relation;
  readonly key: ForeignKey;
}

/** The served relation of each model, and the foreign keys between them. */
export class KeyGraph {
  readonly #byModel = new Map<string, Relation>();
  readonly #incoming = new Map<string, Reference[]>();

  /** Where a table is served twice, the first is the one that foreign keys lead to. */
  constructor(served: Iterable<Relation>) {
    for (const relation of served) {
      const { model } = relation.base.table;
      if (relation.shape !== 'rows' || this.#byModel.has(model)) continue;
      this.#byModel.set(model, relation);
      for (const key of visibleKeys(relation)) {
        getOrCreate(this.#incoming, key.target.model, () => []).push({ from: relation, key });
      }
    }
  }

  canonical(table: Table): Relation | undefined {
    return this.#byModel.get(table.model);
  }

  associationsOf(relation: Relation): KeyAssociation[] {
    if (relation.shape !== 'rows') return [];
    const incoming = this.#incoming.get(relation.base.table.model) ?? [];
    const declared = (relation.base.table.associations ?? []).flatMap((each) => this.#declared(relation, each));
    const candidates = [
      ...visibleKeys(relation).flatMap((key) => this.#outward(relation, key)),
      ...incoming.flatMap((reference) => inward(relation, reference)),
    ].filter(({ association }) => !declared.some(({ name }) => name === association.name));
    const direct = [...declared, ...settleNames(relation, candidates)];
    const taken = [...relation.fields.keys(), ...direct.map(({ name }) => name)];
    const across = incoming.flatMap((reference) => this.#across(relation, reference));
    const isFree = ({ name }: KeyAssociation): boolean =>
      !taken.includes(name) && across.filter((other) => other.name === name).length === 1;
    return [...direct, ...across.filter(isFree)];
  }

  #declared(relation: Relation, declared: DeclaredAssociation): KeyAssociation[] {
    const { name, kind, fields } = declared;
    const { table } = relation.base;
    const target = this.#byModel.get(declared.target.model);
    if (relation.fields.has(name))
      throw invalidModel(`${table.model}.${name}`, 'it is both a field and an association');
    if (!target) return [];
    const [own, theirs] = [columnsOf(table, fields), columnsOf(target.base.table, declared.target.fields)];
    // A link that lost a field would match more rows.
    if (theirs.length < own.length)
      throw invalidModel(`${table.model}.${name}`, 'its target lacks a field that it names');
    const isEnforced = table.foreignKeys.some((key) =>
      isDeepStrictEqual([key.fields, key.target], [fields, declared.target]),
    );
    return [
      {
        name,
        target,
        many: kind === 'hasMany',
        required: isEnforced && table.kind === 'table' && own.every((column) => !column.nullable),
        ownColumns: kind === 'belongsTo' ? own : [],
        targetColumns: kind === 'belongsTo' ? [] : theirs,
        // Its author asked for it, so it shows whether or not its fields do.
        joins: [],
        open: (parent, rows) => narrow(rows, (child) => link(declared, parent, child)),
      },
    ];
  }

  #outward(relation: Relation, key: ForeignKey): Candidate[] {
    const target = this.#byModel.get(key.target.model);
    if (!target || key.as === false) return [];
    const { table } = relation.base;
    const ownColumns = columnsOf(table, key.fields);
    const required = table.kind === 'table' && ownColumns.every((column) => !column.nullable);
    const open = (parent: Relation, rows: Relation): Relation => narrow(rows, (own) => link(key, parent, own));
    const association = {
      name: key.as ?? toOneName(table, key),
      target,
      many: false,
      required,
      ownColumns,
      targetColumns: [],
      joins: joinsOf(key, relation, target),
      open,
    };
    return [
      { association, key, explicit: key.as !== undefined, option: `as on ${table.model}.${key.fields.join(', ')}` },
    ];
  }

  #across(relation: Relation, { from: junction, key }: Reference): KeyAssociation[] {
    const { table } = junction.base;
    const [other, ...more] = visibleKeys(junction).filter((candidate) => candidate !== key);
    const target = other && this.#byModel.get(other.target.model);
    if (!other || !target || more.length > 0 || key.inverse === false || other.as === false) return [];
    const fields = [...new Set([...key.fields, ...other.fields])];
    if (!uniqueKeys(table).some((unique) => hasFields(unique, fields))) return [];

    const open = (parent: Relation, rows: Relation, through = junction): Relation =>
      narrow(rows, (own) => [
        exists(unordered(narrow(through, (pair) => [...link(key, pair, parent), ...link(other, pair, own)]))),
      ]);
    const name = plural(other.as ?? toOneName(table, other));
    return [
      {
        name,
        target,
        many: true,
        required: false,
        through: junction,
        joins: [...joinsOf(key, junction, relation), ...joinsOf(other, junction, target)],
        ownColumns: [],
        targetColumns: [],
        open,
      },
    ];
  }
}

interface Candidate {
  readonly association: KeyAssociation;
  readonly key: ForeignKey;
  readonly explicit: boolean;
  /** The option that would rename it, for errors. */
  readonly option: string;
}

function inward(relation: Relation, { from: target, key }: Reference): Candidate[] {
  if (key.inverse === false || !hasColumns(relation, key.target.fields)) return [];
  const { table } = target.base;
  const many = !isUnique(table, key.fields);
  const name = key.inverse ?? (many ? plural(lowerFirst(table.model)) : lowerFirst(table.model));
  const open = (parent: Relation, rows: Relation): Relation => narrow(rows, (own) => link(key, own, parent));
  const association = {
    name,
    target,
    many,
    required: false,
    ownColumns: [],
    targetColumns: columnsOf(table, key.fields),
    joins: joinsOf(key, target, relation),
    open,
  };
  return [
    {
      association,
      key,
      explicit: key.inverse !== undefined,
      option: `inverse on ${table.model}.${key.fields.join(', ')}`,
    },
  ];
}

function joinsOf(key: ForeignKey, from: Relation, to: Relation): KeyAssociation['joins'] {
  return [
    [from, key.fields],
    [to, key.target.fields],
  ];
}

function toOneName(table: Table, { fields, target }: ForeignKey): string {
  const [field = ''] = fields;
  if (fields.length > 1) return lowerFirst(target.model);
  const stem = field.replace(/(Id|ID|_id)$/, '');
  if (stem && stem !== field) return stem;
  return target.model === table.model ? field + upperFirst(target.model) : lowerFirst(target.model);
}

/** Names that would collide gain the key's fields, as in `ticketsByAssignee`. A declared association wins. */
function settleNames(relation: Relation, all: readonly Candidate[]): KeyAssociation[] {
  const candidates = all.filter(({ association }) => relation.fields.get(association.name)?.kind !== 'association');
  const claimed = new Map<string, string>();
  return candidates.map(({ association, key, explicit, option }) => {
    let { name } = association;
    const collides =
      relation.fields.has(name) || candidates.filter((other) => other.association.name === name).length > 1;
    if (collides && !explicit) {
      const by = key.fields.map((field) => upperFirst(field.replace(/(?<=.)(Id|ID|_id)$/, ''))).join('And');
      name += `By${upperFirst(name) === by ? key.fields.map(upperFirst).join('And') : by}`;
    }
    const other = relation.fields.has(name) ? `the field ${name}` : claimed.get(name);
    if (other) {
      const problem = `the foreign key ${key.name} gives this name, and so does ${other}`;
      throw invalidModel(`${relation.base.table.model}.${name}`, problem, `Rename it with the option ${option}.`);
    }
    claimed.set(name, `the foreign key ${key.name}`);
    return { ...association, name };
  });
}

/** A key whose field is omitted gives no association, because that would reveal the field. */
function visibleKeys(relation: Relation): ForeignKey[] {
  return relation.base.table.foreignKeys.filter((key) => hasColumns(relation, key.fields));
}

function hasColumns(relation: Relation, names: readonly string[]): boolean {
  const held = [...relation.fields.values()].map((field) => baseColumn(relation, field)?.field);
  return names.every((name) => held.includes(name));
}

function link(key: Pick<ForeignKey, 'fields' | 'target'>, from: Relation, to: Relation): Expr[] {
  const targets = columnsOf(to.base.table, key.target.fields);
  return columnsOf(from.base.table, key.fields).flatMap((column, index) => {
    const target = targets[index];
    return target ? granted(equals(columnOf(from.base.row, column), columnOf(to.base.row, target))) : [];
  });
}

function narrow(relation: Relation, conditions: (own: Relation) => Expr[]): Relation {
  const own = settle(refresh(relation));
  return { ...own, query: { ...own.query, where: [...own.query.where, ...conditions(own)] } };
}
