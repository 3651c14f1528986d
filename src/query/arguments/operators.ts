// The filter operators. A new one is one more row in the table below.
import {
  arrayOf,
  BOOL,
  builtin,
  type ColumnType,
  catalogType,
  type Family,
  FLOAT8,
  familyOf,
  isBuiltin,
  JSONB,
  ORDERED_FAMILIES,
  TEXT,
  unbounded,
} from '../../model/column-type.js';
import { badInput } from '../../model/errors.js';
import { whenKnown } from '../deferred.js';
import { and, binary, call, equals, fixedText, isIn, isNull, not, or, parameter } from '../expr.js';
import type { Expr } from '../tree.js';

export type Operand =
  | { readonly kind: 'value'; readonly type: ColumnType }
  | { readonly kind: 'object'; readonly name: string; readonly fields: Readonly<Record<string, ObjectField>> };

interface ObjectField {
  readonly type: ColumnType;
  readonly default?: unknown;
}

/** One use of an operator. `value` may be deferred, or hold deferred parts. */
export interface Use {
  readonly subject: Expr;
  readonly value: unknown;
  readonly path: string;
  readonly searchLanguage: string;
}

export interface Operator {
  readonly name: string;
  readonly description: string;
  /** The families of type that it is for. Absent, it is for all. */
  readonly on?: readonly Family[];
  readonly operand: (subject: ColumnType) => Operand;
  readonly condition: (use: Use) => Expr;
}

type Behaviour = Pick<Operator, 'operand' | 'condition'>;
type TypeOf = (subject: ColumnType) => ColumnType;

const same: TypeOf = (type) => (isBuiltin(type, 'json') ? JSONB : unbounded(type));
const listOf: TypeOf = (type) => arrayOf(same(type));
const text: TypeOf = () => TEXT;
const texts: TypeOf = () => arrayOf(TEXT);
/** Another type from the same extension. */
const sibling =
  (name: string): TypeOf =>
  (type) =>
    type.kind === 'custom' ? { ...type, name } : type;

function taking(typeOf: TypeOf, build: (subject: Expr, operand: Expr, use: Use) => Expr, convert?: Convert): Behaviour {
  return {
    operand: (type) => ({ kind: 'value', type: typeOf(type) }),
    condition: (use) => {
      const value = convert ? whenKnown(use.value, (known) => convert(known, use.path)) : use.value;
      return build(use.subject, parameter(value, typeOf(use.subject.type), use.path), use);
    },
  };
}

type Convert = (value: unknown, path: string) => unknown;

const infix = (operator: string, typeOf = same, convert?: Convert): Behaviour =>
  taking(typeOf, (subject, operand) => binary(subject, operator, operand), convert);

const spatial = (name: string): Behaviour => taking(same, (subject, operand) => call(name, [subject, operand], BOOL));

const negated = ({ operand, condition }: Behaviour): Behaviour => ({
  operand,
  condition: (use) => not(condition(use)),
});

/** citext has pattern operators of its own, which ignore case. */
const patternType: TypeOf = (type) => (type.kind === 'custom' ? type : TEXT);

// PostgreSQL notices a trailing backslash only on reaching it, so the error would depend on the rows.
const checkEscapes: Convert = (value, path) => {
  if (typeof value === 'string' && value.replace(/\\./gs, '').endsWith('\\'))
    throw badInput(path, 'ends with a lone backslash');
  return value;
};

const like = (operator: 'LIKE' | 'ILIKE'): Behaviour => infix(operator, patternType, checkEscapes);

const literally = (operator: 'LIKE' | 'ILIKE', before: string, after: string): Behaviour =>
  infix(operator, patternType, (value) =>
    typeof value === 'string' ? before + value.replace(/[\\%_]/g, '\\$&') + after : value,
  );

const membership: Behaviour = {
  operand: (type) => ({ kind: 'value', type: listOf(type) }),
  condition: ({ subject, value, path }) => {
    const type = same(subject.type);
    if (type.kind !== 'array')
      return isIn(
        subject,
        parameter(
          whenKnown(value, (list) => withoutNull(list, path)),
          arrayOf(type),
          path,
        ),
      );
    // PostgreSQL has no array of arrays.
    if (!Array.isArray(value)) throw badInput(path, 'must be a list');
    return or(value.map((item, index) => equals(subject, parameter(item, type, `${path}[${index}]`))));
  },
};

function withoutNull(list: unknown, path: string): unknown {
  if (Array.isArray(list) && list.includes(null)) throw badInput(path, 'contains null', 'Use _isNull to match null.');
  return list;
}

const nullness: Behaviour = {
  operand: () => ({ kind: 'value', type: BOOL }),
  condition: ({ subject, value, path }) => {
    if (typeof value !== 'boolean') throw badInput(path, 'must be true or false');
    return value ? isNull(subject) : not(isNull(subject));
  },
};

const between: Behaviour = {
  operand: membership.operand,
  condition: ({ subject, value, path }) => {
    const bound = (index: number): Expr => {
      const pick = (list: unknown): unknown => {
        if (!Array.isArray(withoutNull(list, path)) || (list as unknown[]).length !== 2)
          throw badInput(path, 'must be a list of two values');
        return (list as unknown[])[index];
      };
      return parameter(whenKnown(value, pick), same(subject.type), `${path}[${index}]`);
    };
    return and([binary(subject, '>=', bound(0)), binary(subject, '<=', bound(1))]);
  },
};

function withinDistance(name: string): Behaviour {
  const fieldsOf = (type: ColumnType): Record<string, ObjectField> => ({
    from: { type },
    distance: { type: builtin('float4') },
    ...(familyOf(type) === 'geography' && { useSpheroid: { type: BOOL, default: true } }),
  });
  return {
    operand: (type) => ({
      kind: 'object',
      name: familyOf(type) === 'geography' ? 'StDWithinGeographyInput' : 'StDWithinInput',
      fields: fieldsOf(type),
    }),
    condition: ({ subject, value, path }) => {
      const operands = Object.entries(fieldsOf(subject.type)).map(([key, field]) =>
        parameter(Object(value)[key] ?? field.default, key === 'distance' ? FLOAT8 : field.type, `${path}.${key}`),
      );
      return call(name, [subject, ...operands], BOOL);
    },
  };
}

/** The two sides of a full-text match, which also give its rank. */
export function searchOperands({ subject, value, path, searchLanguage }: Use): [document: Expr, query: Expr] {
  const language = fixedText(searchLanguage, catalogType('regconfig'));
  return [
    familyOf(subject.type) === 'tsvector' ? subject : call('to_tsvector', [language, subject], catalogType('tsvector')),
    call('websearch_to_tsquery', [language, parameter(value, TEXT, path)], catalogType('tsquery')),
  ];
}

const search: Behaviour = {
  operand: () => ({ kind: 'value', type: TEXT }),
  condition: (use) => {
    const [document, query] = searchOperands(use);
    return binary(document, '@@', query);
  },
};

const similar = taking(
  text,
  (subject, operand) => binary(subject, '~', call('similar_to_escape', [operand], TEXT)),
  checkEscapes,
);
const lqueries: TypeOf = (type) => arrayOf(sibling('lquery')(type));

const TEXTS: Family[] = ['text'];
const CONTAINERS: Family[] = ['array', 'json', 'range'];
const SHAPES: Family[] = ['geometry', 'geography'];

const ROWS: [name: string, on: readonly Family[] | undefined, behaviour: Behaviour, description: string][] = [
  ['_eq', undefined, infix('='), 'Equals the value.'],
  ['_neq', undefined, infix('<>'), 'Differs from the value, and is not null.'],
  ['_gt', undefined, infix('>'), 'Is greater than the value.'],
  ['_gte', undefined, infix('>='), 'Is at least the value.'],
  ['_lt', undefined, infix('<'), 'Is less than the value.'],
  ['_lte', undefined, infix('<='), 'Is at most the value.'],
  ['_in', undefined, membership, 'Equals one of the values.'],
  ['_nin', undefined, negated(membership), 'Equals none of the values.'],
  ['_isNull', undefined, nullness, 'Is null, or with `false`, is not.'],
  ['_between', ORDERED_FAMILIES, between, 'Is from the first of two values to the second, inclusive.'],

  ['_like', TEXTS, like('LIKE'), 'Matches the pattern, in which `%` is any text and `_` any character.'],
  ['_nlike', TEXTS, negated(like('LIKE')), 'Does not match the pattern.'],
  ['_ilike', TEXTS, like('ILIKE'), 'Matches the pattern, ignoring case.'],
  ['_nilike', TEXTS, negated(like('ILIKE')), 'Does not match the pattern, ignoring case.'],
  ['_similar', TEXTS, similar, 'Matches the SQL regular expression.'],
  ['_nsimilar', TEXTS, negated(similar), 'Does not match the SQL regular expression.'],
  ['_regex', TEXTS, infix('~', patternType), 'Matches the POSIX regular expression.'],
  ['_nregex', TEXTS, infix('!~', patternType), 'Does not match the POSIX regular expression.'],
  ['_iregex', TEXTS, infix('~*', patternType), 'Matches the POSIX regular expression, ignoring case.'],
  ['_niregex', TEXTS, infix('!~*', patternType), 'Does not match the POSIX regular expression, ignoring case.'],
  ['_startsWith', TEXTS, literally('LIKE', '', '%'), 'Starts with exactly this text.'],
  ['_endsWith', TEXTS, literally('LIKE', '%', ''), 'Ends with exactly this text.'],
  ['_includes', TEXTS, literally('LIKE', '%', '%'), 'Contains exactly this text.'],
  ['_istartsWith', TEXTS, literally('ILIKE', '', '%'), 'Starts with this text, ignoring case.'],
  ['_iendsWith', TEXTS, literally('ILIKE', '%', ''), 'Ends with this text, ignoring case.'],
  ['_iincludes', TEXTS, literally('ILIKE', '%', '%'), 'Contains this text, ignoring case.'],
  ['_search', ['text', 'tsvector'], search, 'Matches a full-text search: words, "phrases", `or` and `-word`.'],

  ['_contains', CONTAINERS, infix('@>'), 'Contains all of the value.'],
  ['_containedIn', CONTAINERS, infix('<@'), 'Is wholly contained in the value.'],
  ['_overlaps', ['array', 'range'], infix('&&'), 'Has something in common with the value.'],
  ['_hasKey', ['json'], infix('?', text), 'Has this top-level key.'],
  ['_hasKeysAny', ['json'], infix('?|', texts), 'Has at least one of these top-level keys.'],
  ['_hasKeysAll', ['json'], infix('?&', texts), 'Has all of these top-level keys.'],

  ['_ancestor', ['ltree'], infix('@>'), 'Is the path, or one of its ancestors.'],
  ['_ancestorAny', ['ltree'], infix('@>', listOf), 'Is one of the paths, or an ancestor of one.'],
  ['_descendant', ['ltree'], infix('<@'), 'Is the path, or one of its descendants.'],
  ['_descendantAny', ['ltree'], infix('<@', listOf), 'Is one of the paths, or a descendant of one.'],
  ['_matches', ['ltree'], infix('~', sibling('lquery')), 'Matches the lquery.'],
  ['_matchesAny', ['ltree'], infix('?', lqueries), 'Matches one of the lqueries.'],
  ['_matchesFulltext', ['ltree'], infix('@', sibling('ltxtquery')), 'Matches the ltxtquery.'],

  ['_stContains', ['geometry'], spatial('ST_Contains'), 'Contains the shape.'],
  ['_stCrosses', ['geometry'], spatial('ST_Crosses'), 'Crosses the shape.'],
  ['_stEquals', ['geometry'], spatial('ST_Equals'), 'Covers the same points as the shape.'],
  ['_stOverlaps', ['geometry'], spatial('ST_Overlaps'), 'Partly overlaps the shape.'],
  ['_stTouches', ['geometry'], spatial('ST_Touches'), 'Meets the shape only at their boundaries.'],
  ['_stWithin', ['geometry'], spatial('ST_Within'), 'Lies within the shape.'],
  ['_stIntersects', SHAPES, spatial('ST_Intersects'), 'Has a point in common with the shape.'],
  ['_stDWithin', SHAPES, withinDistance('ST_DWithin'), 'Is within a distance of the shape.'],
  ['_st3dIntersects', ['geometry'], spatial('ST_3DIntersects'), 'Has a point in common with the shape, in 3D.'],
  ['_st3dDWithin', ['geometry'], withinDistance('ST_3DDWithin'), 'Is within a distance of the shape, in 3D.'],
];

const OPERATORS: ReadonlyMap<string, Operator> = new Map(
  ROWS.map(([name, on, behaviour, description]) => [name, { name, on, description, ...behaviour }]),
);

function appliesTo({ on }: Operator, type: ColumnType): boolean {
  return !on || on.includes(familyOf(type));
}

export function operatorsFor(type: ColumnType): Operator[] {
  return [...OPERATORS.values()].filter((operator) => appliesTo(operator, type));
}

export function findOperator(name: string, type: ColumnType): Operator | undefined {
  const operator = OPERATORS.get(name);
  return operator && appliesTo(operator, type) ? operator : undefined;
}

/** The types that `_cast` can compare a value as, by the name that it takes for each. */
export function castsFor(type: ColumnType): ReadonlyMap<string, ColumnType> {
  const family = familyOf(type);
  if (family === 'json') return new Map([['String', TEXT]]);
  const other = family === 'geometry' ? 'geography' : family === 'geography' ? 'geometry' : undefined;
  return new Map(other && [[other, sibling(other)(type)]]);
}
