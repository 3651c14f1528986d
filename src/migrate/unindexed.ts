// Associations that PostgreSQL can follow only by reading a whole table.
import type { Executor } from '../db/executor.js';
import { getOrCreate } from '../model/get-or-create.js';
import type { Column, QualifiedName, Table } from '../model/table.js';
import { type Model, type ModelAssociation, needsNoArguments } from '../query/models/model.js';
import { nodesOf, readsAny, rowsOf } from '../query/rewrite.js';
import type { Expr } from '../query/tree.js';
import { INDEXED_COLUMNS } from '../sql/explain.js';
import { idOf, nameLists } from './names.js';

/** How an association finds one table's rows. */
interface LookUp {
  readonly association: string;
  readonly table: Table;
  /** The columns that equal something of the parent's. */
  readonly linked: readonly Column[];
  /** Those that equal a fixed value, and so may come first in an index. */
  readonly fixed: readonly Column[];
}

/** One warning for each missing index. It asks the database, so an index that the models do not declare counts too. */
export async function unindexedAssociations(executor: Executor, models: readonly Model[]): Promise<string[]> {
  const lookUps = models.flatMap((model) =>
    [...model.fields].flatMap(([name, field]) =>
      field.kind === 'association' && needsNoArguments(field) ? lookUpsOf(model, name, field) : [],
    ),
  );
  const tables = nameLists([...new Set(lookUps.map(({ table }) => table))]);
  const indexes = new Map<string, (string | null)[][]>();
  for (const row of await executor.query<QualifiedName & { columns: (string | null)[] }>(INDEXED_COLUMNS, tables))
    getOrCreate(indexes, idOf(row), () => []).push(row.columns);

  const byRemedy = new Map<string, Set<string>>();
  for (const lookUp of lookUps) {
    const { association, table, linked } = lookUp;
    if (indexes.get(idOf(table))?.some((columns) => serves(columns, lookUp))) continue;
    const remedy = `Add .indexBy(${linked.map(({ field }) => `'${field}'`).join(', ')}) to ${table.model}.`;
    getOrCreate(byRemedy, remedy, () => new Set()).add(association);
  }
  return [...byRemedy].map(([remedy, names]) => `No index serves ${[...names].join(' or ')}. ${remedy}`);
}

function lookUpsOf({ name: model, relation: parent }: Model, name: string, field: ModelAssociation): LookUp[] {
  const { sources, exprs } = nodesOf({ kind: 'list', query: field.open(parent).query, item: NOTHING });
  const equalities = exprs.flatMap((expr): [Expr, Expr][] =>
    expr.kind === 'binary' && expr.operator === '='
      ? [
          [expr.left, expr.right],
          [expr.right, expr.left],
        ]
      : [],
  );
  const parentRows = rowsOf(parent.query.from);
  return sources.flatMap((source) => {
    if (source.kind !== 'table' || source.table.kind !== 'table') return [];
    const columnsEqualTo = (accepts: (other: Expr) => boolean): Column[] => [
      ...new Set(
        equalities.flatMap(([own, other]) =>
          own.kind === 'column' && own.row === source.row && accepts(other) ? own.column : [],
        ),
      ),
    ];
    const linked = columnsEqualTo((other) => readsAny(other, parentRows));
    const fixed = columnsEqualTo(({ kind }) => kind === 'value' || kind === 'constant');
    return linked.length > 0 ? { association: `${model}.${name}`, table: source.table, linked, fixed } : [];
  });
}

const NOTHING = { kind: 'literal', value: null } as const;

function serves(index: readonly (string | null)[], { linked, fixed }: LookUp): boolean {
  const leading = index.find((column) => !fixed.some(({ name }) => name === column));
  return linked.some(({ name }) => name === leading);
}
