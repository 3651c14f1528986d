// Rows that refer to rows of their own model, followed up or down from one of them.
import { type ColumnType, INT4, JSONB, TEXT, unbounded } from '../../model/column-type.js';
import type { Column } from '../../model/table.js';
import {
  aggregate,
  and,
  ascending,
  binary,
  call,
  cast,
  columnOf,
  equals,
  granted,
  ifElse,
  integer,
  isNull,
  not,
  scalar,
  within,
} from '../expr.js';
import { filter, group, type Relation, selectAll, settle, unordered } from '../relation.js';
import { UNRESTRICTED } from '../roles/role.js';
import type { DerivedSource, Expr, Query, RecursiveSource, Source } from '../tree.js';

/** One use of the model's rows, with each row's own key and the key that it refers to. */
export interface Linked {
  readonly relation: Relation;
  readonly key: Expr;
  readonly link: Expr;
  /** Whether the link is read out of JSON. It then has no index, and is equal to a key just when their texts are. */
  readonly isInJson?: boolean;
}

export interface Walk {
  /** The rows that were reached, the first one included, nearest first. */
  readonly relation: Relation;
  /** How many steps away each is. */
  readonly depth: Expr;
}

/** `open` gives the rows afresh each time. A row that they lack, or that a rule hides, ends the walk there. */
export function walk(open: () => Linked, first: Linked, direction: 'parents' | 'children'): Walk {
  const row = Symbol('walk');
  const column = (name: string, type: ColumnType): Column => ({ field: name, name, type, nullable: true });
  const keyType = unbounded(first.key.type);
  const columns = {
    key: column('key', keyType),
    link: column('link', unbounded(first.link.type)),
    mark: column('mark', keyType),
    depth: column('depth', INT4),
  };
  const last = (name: keyof typeof columns): Expr => columnOf(row, columns[name]);
  const typed = (...values: Expr[]): Expr[] =>
    Object.values(columns).flatMap(({ type }, index) => (values[index] ? cast(values[index], type) : []));

  // Brent's method: the mark moves up at each power of two, and meeting it again is a cycle. Unlike a list of the
  // rows passed, it costs the same at any depth. A cycle is walked at most three times, and the repeats are dropped.
  const next = direction === 'children' && first.isInJson ? lookedUp(open(), last('key')) : open();
  const depth = binary(last('depth'), '+', integer(1), INT4);
  const movesMark = equals(binary(depth, '&', last('depth'), INT4), integer(0));
  const isNew = binary(next.key, '<>', last('mark'));
  const steps: RecursiveSource = {
    kind: 'recursive',
    row,
    columns: Object.values(columns),
    start: { query: unordered(first.relation), values: typed(first.key, first.link, first.key, integer(0)) },
    step: {
      query: direction === 'parents' ? parentOf(next, last('link'), isNew) : childrenOf(next, last('key'), isNew),
      values: typed(next.key, next.link, ifElse(movesMark, next.key, last('mark')), depth),
    },
  };
  const nearest: DerivedSource = {
    kind: 'derived',
    row: Symbol('nearest'),
    query: { ...selectAll(steps), distinctOn: [last('key')], orderBy: [ascending(last('depth'))] },
  };

  const found = open();
  const { query } = settle(found.relation);
  const on = [equals(found.key, last('key'))];
  const from: Source = { kind: 'join', type: 'inner', lateral: false, left: query.from, right: nearest, on };
  const orderBy = [ascending(last('depth')), ...query.orderBy];
  return { relation: { ...found.relation, query: { ...query, from, orderBy } }, depth: last('depth') };
}

function parentOf({ relation, key }: Linked, link: Expr, isNew: Expr): Query {
  return unordered(filter(relation, and([equals(key, link), isNew])));
}

/**
 * A link may have no index. The rows stand apart from the one condition that reads the last step, so that whatever a
 * rule wraps them in, PostgreSQL can scan them once for a whole level, and not once for each row in it.
 */
function childrenOf({ relation, link }: Linked, key: Expr, isNew: Expr): Query {
  const rows: Source = { kind: 'derived', row: Symbol('rows'), query: unordered(relation) };
  return selectAll(rows, [and([equals(link, key), isNew])]);
}

const ITEM: Column = { field: 'value', name: 'value', type: TEXT, nullable: false };

/**
 * The children of `parent`, as keys alone. One scan makes an object from each link to the keys that have it, which
 * PostgreSQL keeps for the whole walk. So a deep walk costs no more scans than a shallow one.
 */
function lookedUp({ relation, key, link }: Linked, parent: Expr): Linked {
  const texts = (value: Expr): Expr => aggregate('array_agg', [cast(value, TEXT)]);
  const families = group(filter(relation, not(isNull(link))), [link]);
  const siblings = within(families.row, call('to_json', [texts(key)], JSONB));
  const all = group({ ...relation, query: families.query }, []);
  const byLink = within(all.row, call('jsonb_object', [...families.keys, siblings].map(texts), JSONB));
  // No aggregate is returned, so a rule against them does not apply. The rule on rows still does.
  const listed = binary(granted(scalar(all.query, byLink)), '->>', cast(parent, TEXT), TEXT);
  const row = Symbol('child');
  const items = call('jsonb_array_elements_text', [cast(listed, JSONB)], TEXT);
  const from: Source = { kind: 'function', row, table: relation.base.table, rules: UNRESTRICTED, call: items };
  const child = cast(columnOf(row, ITEM), unbounded(key.type));
  return { relation: { ...relation, query: selectAll(from) }, key: child, link: parent };
}
