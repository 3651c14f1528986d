// A model is a relation as callers see it: fields that they can name, and associations that lead to other models.
import type { ColumnType } from '../../model/column-type.js';
import { ScribeError } from '../../model/errors.js';
import { type Field, type Relation, refresh } from '../relation.js';
import type { Expr } from '../tree.js';

export interface Model {
  readonly name: string;
  readonly relation: Relation;
  readonly fields: ReadonlyMap<string, ModelField>;
}

/** One use of a model in a query. `relation` has the model's fields, over rows of its own. */
export interface Rows {
  readonly model: Model;
  readonly relation: Relation;
}

export interface FieldParameter {
  /** Its name in PostgreSQL. */
  readonly name: string;
  readonly type: ColumnType;
  readonly required: boolean;
}

/** The values for a field's parameters, and the argument that they came in. */
export interface FieldArguments {
  readonly values: Readonly<Record<string, unknown>>;
  readonly path: string;
}

interface FieldBase {
  readonly description?: string;
  readonly nullable: boolean;
  readonly parameters?: ReadonlyMap<string, FieldParameter>;
}

export interface ModelValue extends FieldBase {
  readonly kind: 'value';
  readonly type: ColumnType;
  readonly open: (parent: Relation, args?: FieldArguments) => Expr;
}

export interface ModelAssociation extends FieldBase {
  readonly kind: 'association';
  readonly target: Model;
  readonly many: boolean;
  /** Whether rows can be written through it. */
  readonly writable: boolean;
  readonly open: (parent: Relation, args?: FieldArguments) => Relation;
}

export type ModelField = ModelValue | ModelAssociation;

export function openModel(model: Model): Rows {
  return { model, relation: refresh(model.relation) };
}

export function follow(association: ModelAssociation, parent: Relation, args?: FieldArguments): Rows {
  return { model: association.target, relation: association.open(parent, args) };
}

/** Whether the field can be filtered, ordered and aggregated, where there is no place for arguments. */
export function needsNoArguments({ parameters }: ModelField): boolean {
  return !parameters || [...parameters.values()].every((parameter) => !parameter.required);
}

/** The value of a field that a validated argument names. */
export function fieldValue({ model, relation }: Rows, name: string): Expr {
  const field = model.fields.get(name);
  if (field?.kind !== 'value') throw new ScribeError('BAD_USER_INPUT', `${model.name} has no field ${name}.`);
  return field.open(relation);
}

/** One of a relation's own fields. It is read by name, so it works on any relation of the same shape. */
export function ownField(name: string, field: Field, modelOf: (association: Relation) => Model): ModelField {
  const { description } = field;
  const read = <K extends Field['kind']>(parent: Relation, kind: K): Extract<Field, { kind: K }> => {
    const found = parent.fields.get(name);
    if (found?.kind !== kind) throw new ScribeError('INVALID_QUERY', `${name} cannot be read from these rows.`);
    return found as Extract<Field, { kind: K }>;
  };
  if (field.kind === 'value') {
    const { type, nullable } = field.expr;
    return { kind: 'value', type, nullable, description, open: (parent) => read(parent, 'value').expr };
  }
  const { many, relation } = field;
  const open = (parent: Relation): Relation => refresh(read(parent, 'association').relation);
  const writable = relation.shape === 'rows' && relation.base.table.writable;
  return { kind: 'association', target: modelOf(relation), many, nullable: !many, writable, description, open };
}

/** A relation as its author sees it: with its private fields, and with only its own associations. */
export function privateModel(relation: Relation): Model {
  const fields = new Map([...relation.fields].map(([name, field]) => [name, ownField(name, field, privateModel)]));
  return { name: relation.base.table.model, relation, fields };
}
