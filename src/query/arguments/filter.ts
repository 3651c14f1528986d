// Filter objects, such as `{ age: { _gt: 18 }, pets: { kind: { _eq: 'cat' } } }`, as conditions.
import { familyOf, NUMERIC, TEXT } from '../../model/column-type.js';
import { badInput } from '../../model/errors.js';
import { isPlainObject } from '../../model/json.js';
import { and, call, cast, comparable, equals, exists, not, or, parameter } from '../expr.js';
import {
  fieldValue,
  follow,
  type ModelAssociation,
  needsNoArguments,
  openModel,
  privateModel,
  type Rows,
} from '../models/model.js';
import { filter, type Relation, unordered } from '../relation.js';
import { aggregateNamed, aggregateOver } from '../relations/aggregates.js';
import type { Expr } from '../tree.js';
import { comparableAt, textAt } from './json-path.js';
import { propertyOf } from './json-properties.js';
import { castsFor, findOperator, type Use } from './operators.js';
import { fieldComparison, type RuleScope } from './rule-filter.js';

export interface FilterOptions {
  /** Refuses an empty part, as in `{ id: {} }`, which is what an undefined value becomes in JSON, and which would match every row. */
  readonly strict?: boolean;
  readonly searchLanguage?: string;
  /** Collects the `_search` conditions on the rows' own fields, for ordering by rank. */
  readonly searches?: Use[];
  /** Given for a rule's filter alone, which can also use `_exists` and compare two fields. */
  readonly rule?: RuleScope;
}

/** A filter from the collection's own author, who may name its private fields. */
export function filterCondition(relation: Relation, input: unknown, path: string): Expr {
  // Undefined values reach this as they are, and are refused, so an empty part is meant.
  return rowCondition({ model: privateModel(relation), relation }, input, path, {});
}

export function filterRows(rows: Rows, input: unknown, path: string, options: FilterOptions): Rows {
  return { ...rows, relation: filter(rows.relation, rowCondition(rows, input, path, options)) };
}

export function rowCondition(rows: Rows, input: unknown, path: string, given: FilterOptions): Expr {
  const options = given.rule ? { ...given, rule: { ...given.rule, current: rows } } : given;
  const leaf = (name: string, value: unknown, at: string): Expr => {
    if (name === '_exists' && options.rule) return anyRow(options.rule, value, at);
    const field = rows.model.fields.get(name);
    if (field?.kind === 'value' && needsNoArguments(field))
      return comparison(field.open(rows.relation), value, at, options);

    const nested = { ...options, searches: undefined };
    if (field?.kind === 'association') {
      // "Has none" is asked this way, and a condition lost from it matches fewer rows, not more.
      if (!at.endsWith(`._not.${name}`)) assertNotEmpty(value, at, options);
      return exists(unordered(filterRows(follow(field, rows.relation), value, at, nested).relation));
    }
    const counted = aggregatedAssociation(rows, name);
    if (counted) return aggregateCondition(counted, rows.relation, value, at, nested);
    throw badInput(at, `is not a field of ${rows.model.name}`);
  };
  return logic(input, path, leaf, options);
}

function anyRow(rule: RuleScope, input: unknown, path: string): Expr {
  const { model: key, where } = Object(input);
  const model = rule.models.get(key);
  if (!model) throw badInput(`${path}.model`, "must be a key of the API's models");
  return exists(unordered(filterRows(openModel(model), where, `${path}.where`, { rule }).relation));
}

/** The to-many association that a name such as `petsAggregate` refers to. */
export function aggregatedAssociation({ model }: Rows, name: string): ModelAssociation | undefined {
  const field = name.endsWith('Aggregate') ? model.fields.get(name.slice(0, -'Aggregate'.length)) : undefined;
  return field?.kind === 'association' && field.many ? field : undefined;
}

/** Handles `_and`, `_or` and `_not`, and leaves every other key to `leaf`. */
export function logic(
  input: unknown,
  path: string,
  leaf: (name: string, value: unknown, path: string) => Expr,
  options: FilterOptions = {},
): Expr {
  const part = (item: unknown, at: string): Expr => {
    assertNotEmpty(item, at, options);
    return logic(item, at, leaf, options);
  };
  return eachEntry(input, path, (name, value, at) => {
    if (name === '_not') return not(part(value, at));
    if (name !== '_and' && name !== '_or') return leaf(name, value, at);
    const operands = [value].flat().map((item, index) => part(item, `${at}[${index}]`));
    return name === '_and' ? and(operands) : or(operands);
  });
}

function assertNotEmpty(input: unknown, path: string, { strict }: FilterOptions): void {
  if (!strict || !isPlainObject(input) || Object.keys(input).length > 0) return;
  throw badInput(
    path,
    'is empty, so it would match every row',
    'Is a value undefined? If you mean any row, write { _and: [] }.',
  );
}

/** All of an object's entries must hold. A null one is refused, because ignoring it would match more rows. */
export function eachEntry(
  input: unknown,
  path: string,
  condition: (name: string, value: unknown, path: string) => Expr,
): Expr {
  if (!isPlainObject(input)) throw badInput(path, 'must be an object, such as { _eq: 1 }');
  return and(
    Object.entries(input).map(([name, value]) => {
      const at = `${path}.${name}`;
      if (value === null || value === undefined) throw badInput(at, `is ${value}`, 'Use _isNull to match null.');
      return condition(name, value, at);
    }),
  );
}

export function comparison(field: Expr, input: unknown, path: string, options: FilterOptions): Expr {
  assertNotEmpty(input, path, options);
  const subject = comparable(field);
  return eachEntry(input, path, (name, value, at) => {
    if (name === '_cast' && castsFor(subject.type).size > 0) return castComparison(subject, value, at, options);
    if (name === '_atPath' && familyOf(subject.type) === 'json') {
      return and([value].flat().map((item, index) => pathComparison(subject, item, `${at}[${index}]`, options)));
    }
    const forRule = options.rule && fieldComparison(options.rule, subject, name, value, at);
    if (forRule) return forRule;
    const operator = findOperator(name, subject.type);
    const property = operator ? undefined : propertyOf(subject, name);
    if (property) return comparison(property, value, at, options);
    if (!operator) throw badInput(at, 'is not an operator for this field');
    const use = { subject, value, path: at, searchLanguage: options.searchLanguage ?? 'english' };
    if (name === '_search') options.searches?.push(use);
    return operator.condition(use);
  });
}

function castComparison(subject: Expr, input: unknown, path: string, options: FilterOptions): Expr {
  return eachEntry(input, path, (name, value, at) => {
    const type = castsFor(subject.type).get(name);
    if (!type) throw badInput(at, 'is not a type that this field can be cast to');
    return comparison(cast(subject, type), value, at, options);
  });
}

const ORDERING_OPERATORS = ['_gt', '_gte', '_lt', '_lte'];

function pathComparison(json: Expr, input: unknown, path: string, options: FilterOptions): Expr {
  const { path: keys, ...operators } = Object(input);
  const value = comparableAt(json, keys, `${path}.path`);
  if (Object.keys(operators).length === 0) return comparison(value, operators, path, options);
  return eachEntry(operators, path, (name, operand, at) => {
    const isForText = !findOperator(name, value.type) && findOperator(name, TEXT);
    const condition = comparison(
      isForText ? textAt(json, keys, `${path}.path`) : value,
      { [name]: operand },
      path,
      options,
    );
    if (!ORDERING_OPERATORS.includes(name)) return condition;
    // jsonb orders its kinds too, so that `true` would be greater than any number.
    const kindOf = (expr: Expr): Expr => call('jsonb_typeof', [expr], TEXT);
    return and([equals(kindOf(value), kindOf(parameter(operand, value.type, at))), condition]);
  });
}

function aggregateCondition(
  association: ModelAssociation,
  parent: Relation,
  input: unknown,
  path: string,
  options: FilterOptions,
): Expr {
  return eachEntry(input, path, (name, value, at) => {
    const sqlName = aggregateNamed(name);
    if (!sqlName) throw badInput(at, 'is not an aggregate');
    const { arguments: names, distinct, filter: where, predicate } = Object(value);
    const all = follow(association, parent);
    const rows = where === undefined || where === null ? all : filterRows(all, where, `${at}.filter`, options);
    const operands = [names ?? []].flat().map((field) => comparable(fieldValue(rows, field)));
    if (sqlName !== 'count' && operands.length !== 1) throw badInput(`${at}.arguments`, 'must name one field');
    const result = aggregateOver(rows.relation, sqlName, operands, distinct === true);
    // One predicate type serves whichever numeric field is named.
    const subject = sqlName !== 'count' && familyOf(result.type) === 'number' ? cast(result, NUMERIC) : result;
    return comparison(subject, predicate, `${at}.predicate`, options);
  });
}
