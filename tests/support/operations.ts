// Random data and random operations over it, for property tests.
import fc from 'fast-check';
import { getNamedType, isEnumType, isInputObjectType, isLeafType, isListType, isNonNullType } from 'graphql';
import { boolean, enumeration, integer, persist, text, to } from '../../src/index.js';

export const Teams = persist('Team', {
  id: integer(),
  name: text(),
  rank: integer().nullable(),
  parentId: integer().nullable(),
})
  .primaryKey('id')
  .foreignKey('parentId', to('Team', 'id'), { inverse: 'children' });

export const Players = persist('Player', {
  id: integer(),
  teamId: integer().nullable(),
  name: text().nullable(),
  score: integer(),
  active: boolean().nullable(),
  hand: enumeration('Hand', ['left', 'right']),
})
  .primaryKey('id')
  .foreignKey('teamId', to('Team', 'id'));

const word = fc.constantFrom('', 'a', 'ab', 'b', 'ba', 'a%', 'b_');
const small = fc.integer({ min: 0, max: 4 });
const orNull = <T>(value: fc.Arbitrary<T>) => fc.option(value, { freq: 4 });
const numbered = (rows: object[]) => rows.map((row, index) => ({ id: index + 1, ...row }));

export const TEAM_COUNT = 4;
const teamId = orNull(fc.integer({ min: 1, max: TEAM_COUNT }));

export const dataset = fc.record({
  teams: fc
    .array(fc.record({ name: word, rank: orNull(small), parentId: teamId }), {
      minLength: TEAM_COUNT,
      maxLength: TEAM_COUNT,
    })
    .map(numbered),
  players: fc
    .array(
      fc.record({
        teamId,
        name: orNull(word),
        score: small,
        active: orNull(fc.boolean()),
        hand: fc.constantFrom('left', 'right'),
      }),
      { minLength: 6, maxLength: 12 },
    )
    .map(numbered),
});

/** Replaces the stored rows, in reverse, so that the order on disk is not the order of the keys. */
export function store(server, { teams, players }) {
  const fill = (table: string, rows: object[]) =>
    `INSERT INTO "${table}" SELECT * FROM json_populate_recordset(null::"${table}", '${JSON.stringify(rows.toReversed())}')`;
  return server.sql(`DELETE FROM "Player"; DELETE FROM "Team"; ${fill('Team', teams)}; ${fill('Player', players)}`);
}

/** Draws a valid operation from a schema. `offered` says which fields, arguments and input fields may be used. */
export function randomOperation(schema, seed: number, offered: (name: string) => boolean, kind = 'query') {
  const draws = fc.sample(fc.noBias(fc.nat(9999)), { seed, numRuns: 997 });
  let drawn = 0;
  const below = (count: number) => draws[drawn++ % draws.length] % count;
  const pick = (items) => items[below(items.length)];
  const some = (items, most: number) => [...new Set(Array.from({ length: 1 + below(most) }, () => pick(items)))];
  const variables = {};
  const declarations = [];
  const fragments = [];
  const declare = (type, value) => {
    const name = `v${declarations.length}`;
    declarations.push(`$${name}: ${type}`);
    variables[name] = value;
    return `$${name}`;
  };

  /** Gives a value both as a literal and as JSON. Within a variable, nothing else can be one. */
  const input = (declared, depth: number, inVariable: boolean) => {
    if (!inVariable && below(6) === 0) {
      const [, value] = input(declared, depth, true);
      return [declare(declared, value), value];
    }
    const type = isNonNullType(declared) ? declared.ofType : declared;
    if (isListType(type)) {
      const items = Array.from({ length: depth > 0 ? below(3) : 0 }, () => input(type.ofType, depth, inVariable));
      return [`[${items.map(([literal]) => literal)}]`, items.map(([, value]) => value)];
    }
    if (isInputObjectType(type)) {
      const all = Object.values(type.getFields());
      const optional = all.filter((field) => offered(field.name) && (depth > 0 || isLeafType(field.type)));
      // graphql-js reorders an object's keys, so an order names one field at a time.
      const chosen = optional.length > 0 ? some(optional, type.name.endsWith('OrderBy') ? 1 : 2) : [];
      const fields = [...new Set([...chosen, ...all.filter((field) => isNonNullType(field.type))])];
      const entries = fields.map((field) => [field.name, ...input(field.type, depth - 1, inVariable)]);
      return [
        `{${entries.map(([name, literal]) => `${name}: ${literal}`)}}`,
        Object.fromEntries(entries.map(([name, , value]) => [name, value])),
      ];
    }
    if (isEnumType(type)) return Array(2).fill(pick(type.getValues()).name);
    const value =
      type.name === 'Boolean'
        ? below(2) === 0
        : type.name === 'String'
          ? pick(['', 'a', 'ab', 'b', '%', 'b_', '('])
          : below(5);
    return [JSON.stringify(value), value];
  };

  const directive = () =>
    below(8) > 0
      ? ''
      : ` @${pick(['skip', 'include'])}(if: ${below(2) ? below(2) === 0 : declare('Boolean!', below(2) === 0)})`;

  let aliases = 0;
  const selection = (type, depth: number) => {
    const fields = Object.values(type.getFields()).filter(
      (field) => offered(field.name) && (depth > 0 || isLeafType(getNamedType(field.type))),
    );
    const parts = (fields.length > 0 ? some(fields, 4) : []).flatMap((field) => {
      const args = field.args.filter((arg) => isNonNullType(arg.type) || (offered(arg.name) && below(3) === 0));
      const list = args.length > 0 ? `(${args.map((arg) => `${arg.name}: ${input(arg.type, 3, false)[0]}`)})` : '';
      const head = `${list || below(5) === 0 ? `a${aliases++}: ` : ''}${field.name}${list}`;
      const inner = getNamedType(field.type);
      if (isLeafType(inner)) return head + directive();
      return Array.from(
        { length: below(4) === 0 ? 2 : 1 },
        () => `${head}${directive()} ${selection(inner, depth - 1)}`,
      );
    });
    if (parts.length === 0 || below(6) === 0) parts.push('__typename');
    const wrapped = parts.map((part) => {
      const way = below(8);
      if (way > 1) return part;
      if (way === 1) return `... on ${type.name}${directive()} { ${part} }`;
      fragments.push(`fragment F${fragments.length} on ${type.name} { ${part} }`);
      return `...F${fragments.length - 1}${directive()}`;
    });
    return `{ ${wrapped.join(' ')} }`;
  };

  const body = selection(schema.getRootType(kind), 3);
  return {
    query: `${kind} ${declarations.length > 0 ? `(${declarations})` : ''} ${body} ${fragments.join(' ')}`,
    variables,
  };
}
