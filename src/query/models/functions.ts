// SQL functions as fields: a scalar one is a value, and one that returns a table's rows is an association.
import type { ColumnType } from '../../model/column-type.js';
import { badInput } from '../../model/errors.js';
import type { QualifiedName } from '../../model/table.js';
import { call, cast, granted, parameter } from '../expr.js';
import { type Relation, refresh, rewriteRelation } from '../relation.js';
import { Rewriter } from '../rewrite.js';
import { SESSION } from '../roles/role.js';
import type { CallExpr, Expr } from '../tree.js';
import { recordOf } from '../writes/written.js';
import type { FieldArguments, FieldParameter, Model, ModelAssociation, ModelField } from './model.js';

export interface SqlFunction {
  readonly name: QualifiedName;
  /** By the names that callers use. */
  readonly parameters: ReadonlyMap<string, FieldParameter>;
  /** The parameter that takes the row, if it is not the first. */
  readonly rowParameter?: string;
  /** The parameter that takes the caller's session, as JSON. */
  readonly session?: { readonly name: string; readonly type: ColumnType };
  readonly returns:
    | { readonly type: ColumnType; readonly nullable: boolean }
    | { readonly relation: Relation; readonly many: boolean };
  /** The roles, besides the admin, that may call it. */
  readonly roles: readonly string[];
  readonly description?: string;
}

export function functionField(definition: SqlFunction, target: Model | undefined): ModelField | undefined {
  const { parameters, description, returns } = definition;
  if ('relation' in returns) return target && functionRows(definition, target, returns.many, true);
  const open = (parent: Relation, args?: FieldArguments): Expr => ({
    ...granted(cast(callOf(definition, returns.type, parent, args), returns.type)),
    nullable: returns.nullable,
  });
  return { kind: 'value', ...returns, parameters, description, open };
}

/** With `onRow` false it is a root field, and its parent is ignored. */
export function functionRows(definition: SqlFunction, target: Model, many: boolean, onRow: boolean): ModelAssociation {
  const { parameters, description } = definition;
  const open = (parent: Relation, args?: FieldArguments): Relation => {
    const rows = refresh(target.relation);
    const { base } = rows;
    const called = callOf(definition, recordOf(base.row, base.table).type, onRow ? parent : undefined, args);
    return rewriteRelation(
      rows,
      new Rewriter({
        source: (source) =>
          source.kind === 'table' && source.row === base.row ? { ...source, kind: 'function', call: called } : source,
      }),
    );
  };
  return { kind: 'association', target, many, nullable: !many, writable: false, parameters, description, open };
}

function callOf(
  definition: SqlFunction,
  type: ColumnType,
  parent: Relation | undefined,
  args?: FieldArguments,
): CallExpr {
  const { values = {}, path = 'args' } = args ?? {};
  const operands: Expr[] = parent ? [granted(recordOf(parent.base.row, parent.base.table))] : [];
  const operandNames = parent && definition.rowParameter ? [definition.rowParameter] : [];
  for (const [key, { name, type: parameterType, required }] of definition.parameters) {
    const value = Object.hasOwn(values, key) ? values[key] : undefined;
    if (value === undefined && required) throw badInput(`${path}.${key}`, 'is required');
    if (value === undefined) continue;
    operands.push(parameter(value, parameterType, `${path}.${key}`));
    operandNames.push(name);
  }
  if (definition.session) {
    operands.push(parameter(SESSION, definition.session.type, 'the session'));
    operandNames.push(definition.session.name);
  }
  return { ...call(definition.name, operands, type), operandNames, nullable: true };
}
