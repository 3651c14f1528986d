// A live query apart from its parameter values: its statements, and what they read.
import type { Executor } from '../db/executor.js';
import { getOrCreate } from '../model/get-or-create.js';
import type { QualifiedName } from '../model/table.js';
import { arrayLiteral } from '../model/values.js';
import { type ReadPlan, runRead } from '../pipeline/read.js';
import type { Bindings, Output } from '../query/tree.js';
import { compileBatch, givenValues, positional } from '../sql/live/batch.js';
import { qualified } from '../sql/quote.js';
import { compileRead, type JsonStatement } from '../sql/read.js';
import { bind, type Statement, toParameter } from '../sql/statement.js';
import { dependenciesOf, namesTheClock } from './dependencies.js';
import { narrow, type Slot } from './narrow.js';

export type Values = readonly (string | null)[];

export interface Shape {
  /** Equal for plans that differ only in their parameter values. */
  readonly id: string;
  readonly tables: ReadonlyMap<string, QualifiedName>;
  readonly slots: readonly Slot[];
  readonly single: JsonStatement;
  /** Takes an array for each parameter of `single`. Both are written by one walk, so they number them alike. */
  readonly batch?: () => Statement;
}

export interface LiveQuery {
  readonly shape: Shape;
  readonly values: Values;
  /** Whether the result can change though none of its tables does. */
  readonly opaque: boolean;
}

/** A batch has a column for each parameter, and PostgreSQL allows only so many. */
const MAX_BATCH_PARAMETERS = 500;

const prepared = new WeakMap<ReadPlan, (bindings: Bindings) => LiveQuery>();

export function liveQuery(plan: ReadPlan, bindings: Bindings): LiveQuery {
  return getOrCreate(prepared, plan, () => prepare(plan))(bindings);
}

function prepare(plan: ReadPlan): (bindings: Bindings) => LiveQuery {
  const { scanned, declared, opaque, moments } = dependenciesOf(plan.tree);
  const { tree, slots } = narrow(plan.tree, declared);
  const statement = compileRead(tree);
  const { text, frame, parameters } = statement;
  const paths = parameters.map(({ path }) => path);
  const tables = new Map([...scanned, ...declared].map((table) => [qualified(table), table]));
  const shape: Shape = {
    id: JSON.stringify([text, frame, [...tables.keys()], slots.map(({ table }) => table), opaque]),
    tables,
    slots,
    single: { ...positional(text, paths), frame },
    batch: paths.length > 0 && paths.length <= MAX_BATCH_PARAMETERS ? lazyBatch(tree) : undefined,
  };
  const clocks = moments.map(toParameter);
  return (bindings) => ({
    shape,
    values: bind(statement, bindings),
    opaque: opaque || clocks.some((clock) => namesTheClock(clock.read(bindings))),
  });
}

/** Most shapes are copies of one that the engine already has, or never get a second subscriber. */
function lazyBatch(tree: Output): () => Statement {
  let statement: Statement | undefined;
  return () => {
    statement ??= compileBatch(tree);
    return statement;
  };
}

/** The marked JSON text for each set of values, from one statement. */
export async function fetchAll(executor: Executor, shape: Shape, sets: readonly Values[]): Promise<string[]> {
  const [first = []] = sets;
  if (sets.length === 1 || !shape.batch)
    return [await runRead({ statement: shape.single }, executor, givenValues(first))];
  const arrays = first.map((_, index) => arrayLiteral(sets.map((values) => values[index] ?? null)));
  const texts: string[] = [];
  for (const [place, text] of await executor.run(shape.batch(), givenValues(arrays)))
    texts[Number(place) - 1] = String(text);
  return texts;
}
