// The compiled path against a plain evaluator over arrays, behind graphql-js's own executor.
import fc from 'fast-check';
import { buildSchema, graphql, printSchema } from 'graphql';
import { expect, test } from 'vitest';
import { defineApi } from '../../src/index.js';
import { dataset, Players, randomOperation, store, Teams } from '../support/operations.js';
import { schemaOf, useServer } from '../support/server.js';

const api = defineApi({ models: { teams: Teams, players: Players } });
const server = useServer(api);
const schema = buildSchema(printSchema(schemaOf(api)));

const compare = (a, b) => (a < b ? -1 : a > b ? 1 : 0);
const like = (pattern: string) =>
  new RegExp(`^${pattern.replace('(', '\\(').replaceAll('%', '.*').replaceAll('_', '.')}$`);
const OPERATORS = {
  _eq: (a, b) => a === b,
  _neq: (a, b) => a !== b,
  _gt: (a, b) => a > b,
  _gte: (a, b) => a >= b,
  _lt: (a, b) => a < b,
  _lte: (a, b) => a <= b,
  _in: (a, list) => list.includes(a),
  _nin: (a, list) => !list.includes(a),
  _like: (a, pattern) => like(pattern).test(a),
  _nlike: (a, pattern) => !like(pattern).test(a),
  _startsWith: (a, b) => a.startsWith(b),
  _includes: (a, b) => a.includes(b),
  _isNull: null,
};
const AGGREGATES = {
  sum: (values) => values.reduce((a, b) => a + b),
  min: (values) => values.toSorted(compare)[0],
  max: (values) => values.toSorted(compare).at(-1),
};
const UNMODELLED = /^(_(?!and|or|not).*|avg|stddev.*|var.*|bool.*|.*Connection|distinctOn)$/;
const offered = (name: string) => name in OPERATORS || !UNMODELLED.test(name);

// SQL's three-valued logic, with null for "unknown".
const all = (values) => (values.includes(false) ? false : values.includes(null) ? null : true);
const negate = (value) => (value === null ? null : !value);
const logic = (where, leaf) =>
  all(
    Object.entries(where).map(([name, value]) => {
      if (name === '_not') return negate(logic(value, leaf));
      if (name === '_and') return all(value.map((each) => logic(each, leaf)));
      return name === '_or' ? negate(all(value.map((each) => negate(logic(each, leaf))))) : leaf(name, value);
    }),
  );
const holds = (value, operators) =>
  all(
    Object.entries(operators).map(([name, operand]) => {
      if (name === '_isNull') return (value === null) === operand;
      return value === null && !(Array.isArray(operand) && operand.length === 0)
        ? null
        : OPERATORS[name](value, operand);
    }),
  );

function evaluator({ teams, players }) {
  const ASSOCIATIONS = {
    parent: (team) => teams.filter(({ id }) => id === team.parentId),
    team: (player) => teams.filter(({ id }) => id === player.teamId),
    children: (team) => teams.filter(({ parentId }) => parentId === team.id),
    players: (team) => players.filter(({ teamId }) => teamId === team.id),
  };
  const related = (row, name) => ASSOCIATIONS[name.replace('Aggregate', '')]?.(row);
  const aggregate = (rows, name, field) => {
    const values = rows.map((row) => row[field]).filter((value) => value !== null);
    return values.length > 0 ? AGGREGATES[name](values) : null;
  };
  const count = (rows, columns = [], distinct = false) => {
    const keys = rows
      .filter((row) => columns.length !== 1 || row[columns[0]] !== null)
      .map((row) => JSON.stringify(columns.map((name) => row[name])));
    return distinct && columns.length > 0 ? new Set(keys).size : keys.length;
  };
  const filtered = (rows, where = {}) =>
    rows.filter((row) => logic(where, (name, value) => matches(row, name, value)) === true);
  const matches = (row, name, value) => {
    const rows = related(row, name);
    if (!rows) return holds(row[name], value);
    if (!name.endsWith('Aggregate')) return filtered(rows, value).length > 0;
    return all(
      Object.entries(value).map(([fn, { arguments: fields, distinct, filter, predicate }]) => {
        const kept = filtered(rows, filter);
        if (fn === 'count') return holds(count(kept, fields, distinct), predicate);
        const result = aggregate(
          distinct ? [...new Map(kept.map((each) => [each[fields], each])).values()] : kept,
          fn,
          fields,
        );
        // Literals of the scalar numeric come as numbers here, so they compare as they are.
        return holds(result, predicate);
      }),
    );
  };

  /** Gives [value, direction], or nothing for an order that names no field. */
  const aggregateKey = (rows, order) => {
    const [[name, inner] = []] = Object.entries(order);
    if (name === 'count') return [rows.length, inner];
    const [[field, direction] = []] = Object.entries(inner ?? {});
    return field && [aggregate(rows, name, field), direction];
  };
  const rowKey = (row, order) => {
    const [[name, inner] = []] = Object.entries(order);
    if (!name || typeof inner === 'string') return name && [row?.[name] ?? null, inner];
    if (!name.endsWith('Aggregate')) return rowKey(row && related(row, name)[0], inner);
    const key = aggregateKey(row ? related(row, name) : [], inner);
    return key && !row ? [null, key[1]] : key;
  };
  const paged = (items, orders, keyOf, { offset = 0, limit = Number.POSITIVE_INFINITY }) =>
    items
      .toSorted((a, b) => {
        for (const order of orders) {
          const [[x, direction] = [], [y] = []] = [keyOf(a, order) || [], keyOf(b, order) || []];
          if (x === y) continue;
          const nullsFirst = direction.endsWith('FIRST') || direction === 'DESC';
          if (x === null || y === null) return (x === null) === nullsFirst ? -1 : 1;
          return direction.startsWith('DESC') ? compare(y, x) : compare(x, y);
        }
        return 0;
      })
      .slice(offset, offset + limit);
  const picked = (rows, args) => paged(filtered(rows, args.where), args.orderBy ?? [], rowKey, args);

  const aggregatesOf = (rows) => ({
    count: ({ columns, distinct }) => count(rows, columns, distinct),
    ...Object.fromEntries(
      Object.keys(AGGREGATES).map((name) => [
        name,
        new Proxy({}, { get: (_, field) => field !== 'then' && (() => asWire(name, aggregate(rows, name, field))) }),
      ]),
    ),
  });
  const asWire = (name, value) => (name === 'sum' && value !== null ? String(value) : value);
  const listFields = (name, rows) => ({
    [name]: (args) => picked(rows(), args).map(resolved),
    [`${name}Aggregate`]: (args) => ({
      aggregate: aggregatesOf(picked(rows(), args)),
      nodes: picked(rows(), args).map(resolved),
    }),
  });
  const resolved = (row) =>
    row && {
      ...row,
      parent: () => resolved(related(row, 'parent')[0]),
      team: () => resolved(related(row, 'team')[0]),
      ...listFields('children', () => related(row, 'children')),
      ...listFields('players', () => related(row, 'players')),
    };

  const groups = (rows, args) => {
    const byKey = new Map();
    for (const row of filtered(rows, args.where)) {
      const id = JSON.stringify(args.by.map((name) => row[name]));
      byKey.set(id, [...(byKey.get(id) ?? []), row]);
    }
    const having = (members) =>
      logic(args.having ?? {}, (name, value) =>
        name === 'count'
          ? holds(members.length, value)
          : all(Object.entries(value).map(([field, operators]) => holds(aggregate(members, name, field), operators))),
      );
    const kept = (args.by.length > 0 ? [...byKey.values()] : [filtered(rows, args.where)]).filter(
      (members) => having(members) === true,
    );
    const orders = [...(args.orderBy ?? []), ...args.by.map((name) => ({ key: { [name]: 'ASC' } }))];
    const keyOf = (members, order) =>
      order.key ? rowKey(members[0], order.key) : aggregateKey(members, order.aggregate ?? {});
    return paged(kept, orders, keyOf, args).map((members) => ({
      key: members[0] ?? {},
      aggregate: aggregatesOf(members),
    }));
  };
  const root = (name, rows) => ({
    ...listFields(name, () => rows),
    [`${name}ByPk`]: ({ id }) => resolved(rows.find((row) => row.id === id)),
    [`${name}Groups`]: (args) => groups(rows, args),
  });
  return { ...root('teams', teams), ...root('players', players) };
}

test('random operations over random data give what a plain evaluator gives, key order included', async () => {
  let [compared, withRows] = [0, 0];
  const property = fc.asyncProperty(
    dataset,
    fc.uniqueArray(fc.noBias(fc.integer()), { minLength: 1, maxLength: 40, size: 'max' }),
    async (data, seeds) => {
      await store(server, data);
      for (const seed of seeds) {
        const { query, variables } = randomOperation(schema, seed, offered);
        const actual = await (await server.post({ query, variables })).text();
        // The generator does not know that a group's key holds only the fields in `by`.
        if (actual.includes('is not one of the fields in by')) continue;
        const expected = await graphql({
          schema,
          source: query,
          variableValues: variables,
          rootValue: evaluator(data),
        });
        expect(actual, `${query}\n${JSON.stringify(variables)}`).toBe(JSON.stringify(expected));
        compared++;
        if (actual.includes('[{')) withRows++;
      }
    },
  );
  await fc.assert(property, {
    seed: Number(process.env.SEED ?? 20261220),
    numRuns: Number(process.env.RUNS ?? 20),
    endOnFailure: true,
  });
  expect(compared).toBeGreaterThan(200);
  expect(withRows).toBeGreaterThan(compared / 3);
}, 600_000);
