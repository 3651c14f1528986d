// A write from end to end. It is one statement where that is exact, and otherwise one transaction.
import type { Ambient } from '../db/ambient.js';
import { INT4 } from '../model/column-type.js';
import { authorizeRead, authorizeWrite } from '../query/access.js';
import { parameter } from '../query/expr.js';
import type { Relation } from '../query/relation.js';
import { aggregateOver } from '../query/relations/aggregates.js';
import type { VersionRestore } from '../query/relations/history.js';
import { nodesOf, Rewriter } from '../query/rewrite.js';
import type { Role } from '../query/roles/role.js';
import { type Bindings, Deferred, type Expr, type Output, type Write } from '../query/tree.js';
import { type Change, ownUpdate, toDelete, toInsert } from '../query/writes/change.js';
import { stamped } from '../query/writes/stamps.js';
import { upsertGroups } from '../query/writes/upsert.js';
import { writtenRelation } from '../query/writes/written.js';
import { compileRead, type JsonStatement } from '../sql/read.js';
import { compileWriteWithResult } from '../sql/write.js';
import { insertRows } from './insert.js';
import { runRead } from './read.js';
import { planRestore } from './restore-version.js';
import { recordsOf } from './statements.js';
import { updateRows } from './update.js';
import { validating } from './validate.js';
import { needsWriter, Writer } from './writer.js';

/** Describes what a change returns, given its written rows and the count of all rows changed, nested ones too. */
export type ResultOf = (written: Relation, affected: Expr) => Output;

export interface ChangePlan {
  readonly result: Output;
  /** The whole change, when it is one statement and so needs no transaction of its own. */
  readonly statement?: JsonStatement;
  /** Gives the result's JSON text. */
  readonly run: (ambient: Ambient, bindings: Bindings) => Promise<string>;
}

const AFFECTED = parameter(new Deferred((bindings) => bindings.affected), INT4, 'the affected rows');
const WRITTEN = new Deferred((bindings) => bindings.written ?? []);

export function planChange(given: Change | VersionRestore, resultOf: ResultOf, role: Role): ChangePlan {
  if (given.kind === 'restore version') return planRestore(given, resultOf, role, planChange);
  const { change, check } = validating(given);
  const plan = planWrites(change, resultOf, role);
  return check ? { ...plan, run: async (ambient, bindings) => plan.run(ambient, await check(bindings)) } : plan;
}

function planWrites(change: Change, resultOf: ResultOf, role: Role): ChangePlan {
  const written = writtenRelation(change.relation, change.kind === 'insert');
  const requested = asOneWrite(change);
  const allowed = requested && authorizeWrite(requested, role);
  const write = allowed && !needsWriter(allowed) ? allowed : undefined;
  const readable = authorizeRead(resultOf(written, AFFECTED), role);
  // Counted after the rules are applied, because a caller may write rows that it cannot read.
  const count = write ? aggregateOver(written, 'count', []) : AFFECTED;
  const result = new Rewriter({ expr: (expr) => (expr === AFFECTED ? count : expr) }).output(readable);

  // A statement cannot see its own write, so a result that reads tables must come from the next one.
  // A delete's result is the exception: it shows the rows, and their associations, as they were.
  if (write && (write.kind === 'delete' || !readsTables(result))) {
    const statement = compileWriteWithResult(stamped(write), result);
    // A result that is cut off for its size must not leave the write committed.
    const mayBeHuge = write.kind !== 'insert' && hasList(result);
    const run: ChangePlan['run'] = ({ executor }, bindings) =>
      mayBeHuge
        ? executor.transaction((inner) => runRead({ statement }, inner, bindings))
        : runRead({ statement }, executor, bindings);
    return { result, statement, run };
  }

  const fromEarlier = new Rewriter({
    source: (source) => (source.kind === 'written' ? { ...source, rows: WRITTEN } : source),
  });
  const statement = compileRead(fromEarlier.output(result));
  const run: ChangePlan['run'] = (ambient, bindings) =>
    ambient.executor.transaction(async (executor) => {
      const writer = new Writer({ ...ambient, executor }, role, bindings);
      let json = '';
      const readResult = async (rows: readonly string[]): Promise<void> => {
        json = await runRead({ statement }, executor, { ...bindings, written: rows, affected: writer.affected });
      };
      if (change.kind === 'remove') {
        await writer.remove(change, readResult);
        return json;
      }
      const rows =
        change.kind === 'insert' ? recordsOf(await insertRows(writer, change)) : await updateRows(writer, change);
      await readResult(write ? rows : await writer.statements.current(change.relation.base, rows));
      return json;
    });
  return { result, run };
}

function asOneWrite(change: Change): Write | undefined {
  const { relation } = change;
  switch (change.kind) {
    case 'remove':
      return relation.onRemove && !change.purges ? undefined : { ...toDelete(relation), purges: change.purges };
    case 'update':
      return change.nested.length === 0 && (change.set.size > 0 || change.presetsOnly) ? ownUpdate(change) : undefined;
    case 'insert': {
      if (change.rows.some((row) => row.nested.length > 0)) return undefined;
      const rows = change.rows.map((row) => row.values);
      if (change.conflict !== 'upsert') return toInsert(change, rows, change.conflict);
      const groups = upsertGroups(relation, rows);
      return groups.length > 1 ? undefined : toInsert(change, rows, groups[0]?.conflict);
    }
  }
}

function hasList(output: Output): boolean {
  if (output.kind === 'object') return output.entries.some(([, value]) => hasList(value));
  return output.kind === 'list' || (output.kind === 'one' && hasList(output.item));
}

function readsTables(result: Output): boolean {
  const { sources, exprs } = nodesOf(result);
  return (
    sources.some((source) => source.kind === 'table' || source.kind === 'function') ||
    exprs.some((expr) => expr.kind === 'sql' || (expr.kind === 'call' && typeof expr.name !== 'string'))
  );
}
