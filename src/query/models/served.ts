// The API's models as one role sees them. Every front end serves these, and nothing else.
import { invalidModel } from '../../model/errors.js';
import { pascalCase, singular, upperFirst } from '../../model/names.js';
import type { Column } from '../../model/table.js';
import { exists, granted, TRUE } from '../expr.js';
import { type Field, picksRows, type Relation } from '../relation.js';
import { type VersionField, versionFieldsFor } from '../relations/history.js';
import { Rewriter, tablesOf } from '../rewrite.js';
import { unreadableIn } from '../roles/readable.js';
import { type Action, ADMIN, authored, type Grant, type Role } from '../roles/role.js';
import { type InsertableField, insertableFields, makeOptional, settableFields } from '../roles/writable.js';
import type { Expr } from '../tree.js';
import { inferredValues } from '../writes/change.js';
import { KeyGraph } from './associations.js';
import { functionField, functionRows, type SqlFunction } from './functions.js';
import { type Model, type ModelAssociation, type ModelField, ownField } from './model.js';

export interface ApiModels {
  /** By the key that names each model's root fields. */
  readonly relations: ReadonlyMap<string, Relation>;
  /** By the type that they are fields of, where `Query` is the root. */
  readonly functions: ReadonlyMap<string, ReadonlyMap<string, SqlFunction>>;
}

export interface ServedModel extends Model {
  readonly fields: ReadonlyMap<string, ServedField>;
  readonly readable: boolean;
  readonly aggregates: boolean;
  /** Whether the role may read all that rows are sorted by, which is what a cursor reveals. */
  readonly orderIsReadable: boolean;
  /** The most rows in one list. */
  readonly limit?: number;
  /** Absent where the role may not do that. */
  readonly insertable?: ReadonlyMap<string, InsertableField>;
  readonly updatable?: ReadonlyMap<string, Column>;
  readonly hasUpdatePreset: boolean;
  readonly deletable: boolean;
  /** What the role may do with soft-deleted rows. */
  readonly deleted: { readonly read: boolean; readonly restore: boolean; readonly purge: boolean };
  /** What the role is told of each version. Absent, it cannot read the past. */
  readonly versionFields?: readonly VersionField[];
  /** The associations that rows can be written through, whether or not they can be read. */
  readonly nested: ReadonlyMap<string, ServedAssociation>;
}

export type ServedAssociation = ModelAssociation & { readonly target: ServedModel };
export type ServedField = Exclude<ModelField, ModelAssociation> | ServedAssociation;

export class ServedModels {
  /** The models that the role can do anything with, by key. */
  readonly byKey = new Map<string, ServedModel>();
  readonly rootFunctions = new Map<string, ServedAssociation>();
  /** Every model, those of declared associations too. */
  readonly all: ServedModel[] = [];
  readonly #graph: KeyGraph;
  readonly #byRelation = new Map<Relation, ServedModel>();
  readonly #unfilled: (() => void)[] = [];

  constructor(
    private readonly api: ApiModels,
    readonly role: Role,
  ) {
    this.#graph = new KeyGraph(api.relations.values());
    for (const [key, relation] of api.relations) {
      const { table } = relation.base;
      const name = this.#graph.canonical(table) === relation ? table.model : typeNameFor(key, relation);
      const model = this.#byRelation.get(relation) ?? this.#add(relation, name);
      const { readable, insertable, updatable, deletable, deleted } = model;
      if (readable || insertable || updatable || deletable || deleted.restore || deleted.purge)
        this.byKey.set(key, model);
    }
    for (const [name, definition] of api.functions.get('Query') ?? []) {
      const { returns } = definition;
      if (!('relation' in returns))
        throw invalidModel(`functions.Query.${name}`, 'a root function must return a collection');
      const target = this.#modelOf(returns.relation, pascalCase(singular(name)));
      if (target.readable && this.#mayCall(definition)) {
        this.rootFunctions.set(name, { ...functionRows(definition, target, returns.many, false), target });
      }
    }
    this.#fill();
  }

  /** A relation with its private fields and its foreign keys' associations, for reading its rules. */
  describe(relation: Relation): Model {
    const fields = new Map(
      [...relation.fields].map(([name, field]): [string, Field] => [name, { ...field, private: false }]),
    );
    const served = this.all.length;
    const model = this.#add({ ...relation, fields }, relation.base.table.model);
    this.#fill();
    // It is not served, and nor is anything that only it leads to.
    this.all.length = served;
    return model;
  }

  /** Fields come after the models, because models refer to each other. */
  #fill(): void {
    for (let next = this.#unfilled.pop(); next; next = this.#unfilled.pop()) next();
  }

  #modelOf(relation: Relation, fallbackName: string): ServedModel {
    const canonical = this.#graph.canonical(relation.base.table);
    const known = this.#byRelation.get(canonical && sameShape(relation, canonical) ? canonical : relation);
    return known ?? this.#add(relation, fallbackName);
  }

  #add(declared: Relation, name: string): ServedModel {
    const { role } = this;
    const relation = role === ADMIN ? declared : vouched(declared);
    const { base, query } = relation;
    const reads = tablesOf(query.from).map((rows) => role.grant(rows, 'read'));
    const readable = reads.every((grant) => grant && (grant.aggregates || relation.shape !== 'grouped'));
    const writes = (action: Action): Grant | undefined =>
      relation.shape === 'rows' && base.table.writable ? role.grant(base, action) : undefined;
    const limits = reads.flatMap((grant) => grant?.limit ?? []);
    const sortKeys = [...declared.query.orderBy.map((ordering) => ordering.expr), ...declared.key];
    const [insert, update] = [writes('insert'), writes('update')];
    const isSoft = base.table.softDelete !== undefined;

    const model = {
      name,
      relation,
      fields: new Map<string, ServedField>(),
      nested: new Map<string, ServedAssociation>(),
      readable,
      aggregates: readable && reads.every((grant) => grant?.aggregates),
      orderIsReadable: readable && sortKeys.every((key) => this.#mayRead(key, declared)),
      limit: limits.length > 0 ? Math.min(...limits) : undefined,
      insertable: insert && insertableFields(relation, insert),
      updatable: update && settableFields(relation, update),
      hasUpdatePreset: update !== undefined && update.preset.size > 0,
      deletable: writes('delete') !== undefined,
      versionFields: versionFieldsFor(role, relation),
      deleted: {
        read: isSoft && readable && role.grant(base, 'read')?.deleted === true,
        restore: isSoft && writes('restore') !== undefined,
        purge: isSoft && writes('purge') !== undefined,
      },
    };
    this.#byRelation.set(declared, model);
    this.all.push(model);
    this.#unfilled.push(() => {
      for (const [fieldName, field, isHidden] of this.#fieldsOf(declared, model)) {
        if (model.readable && !isHidden && (field.kind === 'value' || field.target.readable))
          model.fields.set(fieldName, field);
        if (field.kind === 'association' && field.writable) model.nested.set(fieldName, field);
      }
    });
    return model;
  }

  *#fieldsOf(
    declared: Relation,
    model: ServedModel,
  ): Generator<[name: string, field: ServedField, isHidden?: boolean]> {
    const withheld = this.role.grant(declared.base, 'read')?.withheld;
    for (const [name, field] of declared.fields) {
      if (field.private || withheld?.has(name)) continue;
      if (!this.#mayRead(field.kind === 'value' ? field.expr : exists(field.relation.query), declared)) continue;
      const modelOf = (relation: Relation): ServedModel =>
        this.#modelOf(relation, model.name + upperFirst(singular(name)));
      // `modelOf` gives the target, so it is a served model.
      const served = ownField(name, field, modelOf) as ServedField;
      if (served.kind === 'association' && field.kind === 'association') {
        makeOptional(served.target.insertable, inferredValues(field.relation).keys());
      }
      yield [name, served];
    }

    for (const association of this.#graph.associationsOf(declared)) {
      const { name, many, required } = association;
      const target = this.#modelOf(association.target, '');
      const through = association.through && this.#modelOf(association.through, '');
      if (through && !through.readable) continue;
      const nullable = !many && !(required && this.#hidesNothing(target.relation));
      const open = (parent: Relation): Relation => association.open(parent, target.relation, through?.relation);
      yield [
        name,
        { kind: 'association', target, many, nullable, writable: !through && declared.base.table.writable, open },
        // An association shows the values of its key, so it is hidden with them.
        association.joins.some(([relation, fields]) => this.#withholdsAny(relation, fields)),
      ];
      makeOptional(target.insertable, association.targetColumns);
      if (target.insertable) makeOptional(model.insertable, association.ownColumns);
    }

    for (const [name, definition] of this.api.functions.get(model.name) ?? []) {
      const { returns } = definition;
      if (declared.fields.has(name)) throw invalidModel(`${model.name}.${name}`, 'it is both a field and a function');
      const target =
        'relation' in returns ? this.#modelOf(returns.relation, model.name + upperFirst(singular(name))) : undefined;
      const field = this.#mayCall(definition) ? functionField(definition, target) : undefined;
      if (field) yield [name, field as ServedField];
    }
  }

  #mayRead(expr: Expr, { query }: Relation): boolean {
    return this.role === ADMIN || unreadableIn(expr, tablesOf(query.from), this.role) === undefined;
  }

  #withholdsAny({ base }: Relation, fields: readonly string[]): boolean {
    const columns = this.role.grant(base, 'read')?.columns;
    return columns !== undefined && fields.some((field) => !columns.has(field));
  }

  #mayCall({ roles }: SqlFunction): boolean {
    return this.role === ADMIN || roles.includes(this.role.name);
  }

  #hidesNothing({ query, base }: Relation): boolean {
    const isWholeTable = query.from.kind === 'table' && query.where.length === 0 && !picksRows(query);
    return isWholeTable && this.role.grant(base, 'read')?.where(base.row) === TRUE;
  }
}

function typeNameFor(key: string, { base, shape }: Relation): string {
  const name = upperFirst(singular(key));
  if (name !== base.table.model) return name;
  return name + (shape === 'grouped' ? 'Summary' : 'View');
}

/** A served collection's own filter and order are its author's, so they may use what the role cannot read. */
function vouched(relation: Relation): Relation {
  const vouch = new Rewriter({
    query: (query) => ({
      ...query,
      where: query.where.map((condition) => authored(condition)),
      orderBy: query.orderBy.map((ordering) => ({ ...ordering, expr: granted(ordering.expr) })),
    }),
  });
  return { ...relation, query: vouch.query(relation.query) };
}

/** Whether rows of one can be served as the type of the other. */
function sameShape(a: Relation, b: Relation): boolean {
  if (a === b) return true;
  if (a.shape !== b.shape || a.base.rules !== b.base.rules || a.fields.size !== b.fields.size) return false;
  return [...a.fields].every(([name, field]) => {
    const other = b.fields.get(name);
    if (field.private !== other?.private) return false;
    if (field.kind === 'value') return other.kind === 'value' && sameDefinition(field.expr, other.expr);
    return other.kind === 'association' && field.many === other.many && sameShape(field.relation, other.relation);
  });
}

function sameDefinition(a: Expr, b: Expr): boolean {
  if (a.kind === 'column' && b.kind === 'column') return a.column.field === b.column.field;
  return a.kind === b.kind && a.nullable === b.nullable && a.type === b.type;
}
