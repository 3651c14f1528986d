// Rules as they are declared, and the roles that they make.
import { asInvalidModel } from '../../model/errors.js';
import { getOrCreate } from '../../model/get-or-create.js';
import type { Column } from '../../model/table.js';
import { rowCondition } from '../arguments/filter.js';
import { TRUE } from '../expr.js';
import type { Model } from '../models/model.js';
import type { Relation } from '../relation.js';
import { Rewriter } from '../rewrite.js';
import type { Expr, Row } from '../tree.js';
import { type Action, EVERYTHING, type Grant, type Role, UNRESTRICTED } from './role.js';

/** A filter object waits for the API's definition, because it may follow the associations of foreign keys. */
export type RuleCondition = { readonly expr: Expr } | { readonly filter: unknown };

export interface Rule {
  readonly where?: RuleCondition;
  readonly check?: RuleCondition;
  readonly fields?: readonly string[];
  readonly preset?: ReadonlyMap<Column, Expr>;
  readonly limit?: number;
  readonly aggregates?: boolean;
  readonly deleted?: boolean;
  readonly history?: boolean;
}

export class Rules {
  constructor(
    /** The collection as it was when the rules were declared. Their conditions read its row. */
    readonly relation: Relation,
    readonly byRole: ReadonlyMap<string, Readonly<Partial<Record<Action, Rule>>>>,
  ) {}
}

/** The unrestricted models, through which filter objects are read. */
interface RuleModels {
  describe(relation: Relation): Model;
  readonly byKey: ReadonlyMap<string, Model>;
}

export function defineRole(name: string, models: RuleModels): Role {
  const grants = new WeakMap<Rule, Grant>();
  return {
    name,
    grant: ({ rules }, action) => {
      if (rules === UNRESTRICTED) return EVERYTHING;
      if (!(rules instanceof Rules)) return undefined;
      const rule = rules.byRole.get(name)?.[action];
      if (!rule) return undefined;
      return getOrCreate(grants, rule, () => toGrant(rule, rules.relation, `access.${name}.${action}`, models));
    },
  };
}

function toGrant(rule: Rule, relation: Relation, path: string, models: RuleModels): Grant {
  const onRow = (condition: RuleCondition | undefined, key: string): ((row: Row) => Expr) => {
    if (!condition) return () => TRUE;
    const expr =
      'expr' in condition ? condition.expr : readFilter(condition.filter, relation, models, `${path}.${key}`);
    return (row) => instantiate(expr, relation.base.row, row);
  };
  const { fields } = rule;
  const columns = fields?.flatMap((name) => {
    const field = relation.fields.get(name);
    return field?.kind === 'value' && field.expr.kind === 'column' ? field.expr.column.field : [];
  });
  return {
    where: onRow(rule.where, 'where'),
    // Unless the rule says otherwise, an update cannot move a row out of the caller's reach.
    check: onRow(rule.check ?? rule.where, 'check'),
    columns: columns && new Set(columns),
    withheld: new Set(
      fields &&
        [...relation.fields]
          .filter(([name, field]) => field.kind === 'value' && !fields.includes(name))
          .map(([name]) => name),
    ),
    preset: rule.preset ?? new Map(),
    limit: rule.limit,
    aggregates: rule.aggregates ?? true,
    deleted: rule.deleted ?? false,
    history: rule.history ?? true,
  };
}

function readFilter(filter: unknown, relation: Relation, models: RuleModels, path: string): Expr {
  const model = models.describe(relation);
  const root = { model, relation: model.relation };
  try {
    return rowCondition(root, filter, path, { rule: { root, current: root, models: models.byKey } });
  } catch (error) {
    throw asInvalidModel(model.name, error);
  }
}

/** The condition on another row. Its subqueries get rows of their own, so that they cannot capture that one. */
function instantiate(expr: Expr, declared: Row, row: Row): Expr {
  const renamed = new Map([[declared, row]]);
  const rename = (old: Row): Row => getOrCreate(renamed, old, () => Symbol(old.description));
  return new Rewriter({ row: rename }).expr(expr);
}
