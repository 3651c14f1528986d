// A write to a model with hooks: the `before` hooks, the statements, and then the `after` hooks, row by row.
import { AsyncLocalStorage } from 'node:async_hooks';
import { type Ambient, withAmbient } from '../db/ambient.js';
import { TEXT } from '../model/column-type.js';
import { ScribeError } from '../model/errors.js';
import type { Committed, HookContext, Hooks } from '../model/hooks.js';
import { isPlainObject } from '../model/json.js';
import { type Column, findColumn, isWritable, primaryKeyColumns } from '../model/table.js';
import { cast, columnOf, parameter } from '../query/expr.js';
import type {
  Assignments,
  Bindings,
  Delete,
  Expr,
  Insert,
  OnConflict,
  TableSource,
  Update,
  Write,
} from '../query/tree.js';
import { overlay } from '../query/writes/assignments.js';
import { isSoft } from '../query/writes/stamps.js';
import { mergeAsUpdate } from '../query/writes/upsert.js';
import { isAmong } from '../query/writes/written.js';
import type { DecodedRow } from './decode.js';
import { recordsOf, type Statements, type WrittenRow } from './statements.js';

export interface HookedWrite {
  readonly statements: Statements;
  readonly bindings: Bindings;
  /** What the hooks run in. */
  readonly ambient: Ambient;
  readonly extras: readonly Expr[];
  /** Validation, which the written rows must pass before any hook hears of them. */
  readonly check?: (rows: readonly DecodedRow[]) => Promise<void>;
}

/** A written row, and for an updated one, what it was. */
interface Outcome {
  readonly written: WrittenRow;
  readonly old?: DecodedRow;
}

const CREATE = ['beforeCreate', 'afterCreate', 'afterCommit'] as const;
const UPDATE = ['beforeUpdate', 'afterUpdate', 'afterCommit'] as const;
const DELETE = ['beforeDelete', 'afterDelete', 'afterCommit'] as const;

export function hasHooks(write: Write): boolean {
  const { hooks } = write.target.table;
  if (!hooks) return false;
  const names = { insert: merges(write) ? [...CREATE, ...UPDATE] : CREATE, update: UPDATE, delete: DELETE }[write.kind];
  return hooks.some((declared) => names.some((name) => declared[name]));
}

type Merging = Insert & { readonly onConflict: OnConflict };

function merges(write: Write): write is Merging {
  return write.kind === 'insert' && (write.onConflict?.merge.length ?? 0) > 0;
}

const MAX_DEPTH = 20;
const depth = new AsyncLocalStorage<number>();

export function writeWithHooks(write: Write, options: HookedWrite): Promise<WrittenRow[]> {
  const level = (depth.getStore() ?? 0) + 1;
  if (level > MAX_DEPTH) {
    throw new ScribeError('INVALID_QUERY', `Hooks that write ${write.target.table.model} are ${MAX_DEPTH} deep.`, {
      hint: "A hook's writes run hooks too. Return the fields from a before hook, or write only when they differ.",
    });
  }
  const run = new HookRun(write.target, options);
  return depth.run(level, () =>
    withAmbient(options.ambient, () => {
      if (write.kind === 'delete') return run.remove(write);
      return write.kind === 'insert' ? run.insert(write) : run.update(write);
    }),
  );
}

class HookRun {
  readonly #hooks: readonly Hooks[];
  readonly #context: HookContext;
  readonly #statements: Statements;

  constructor(
    private readonly target: TableSource,
    private readonly options: HookedWrite,
  ) {
    this.#hooks = target.table.hooks ?? [];
    this.#context = { session: options.bindings.session };
    this.#statements = options.statements;
  }

  async insert(write: Insert): Promise<WrittenRow[]> {
    const rows: Assignments[] = [];
    const given = this.#has('beforeCreate') ? await this.#statements.evaluate(this.target, write.rows) : [];
    for (const [index, row] of write.rows.entries()) {
      const amended = await this.#amend(given[index] ?? {}, (hooks, seen) => hooks.beforeCreate?.(seen, this.#context));
      rows.push(overlay(row, amended));
    }
    const outcomes: Outcome[] = [];
    if (merges(write)) for (const row of rows) outcomes.push(...(await this.#upsert(write, row)));
    else for (const written of await this.#write({ ...write, rows })) outcomes.push({ written });
    return this.#after(outcomes, 'update');
  }

  /** Which hooks run depends on whether the row exists, so an upsert is an insert and, failing that, an update. */
  async #upsert(write: Merging, row: Assignments): Promise<Outcome[]> {
    const onConflict = { key: write.onConflict.key, merge: [], where: [] };
    const [written] = await this.#write({ ...write, rows: [row], onConflict });
    return written ? [{ written }] : this.#update(mergeAsUpdate(write, write.onConflict, row));
  }

  async update(write: Update): Promise<WrittenRow[]> {
    return this.#after(await this.#update(write), write.restores ? 'restore' : 'update');
  }

  async #update(write: Update): Promise<Outcome[]> {
    const { table, row } = this.target;
    const key = primaryKeyColumns(table);
    const keyTexts = key.map((column) => cast(columnOf(row, column), TEXT));
    const locked = await this.#statements.lock(write, keyTexts);
    const olds = await this.#statements.decode(this.target, locked);
    const amendments = await this.#beforeUpdate(write, locked, olds);

    const outcomes: Outcome[] = [];
    const together = new Map<string, Outcome>();
    // The key pairs each new row with its old one. A row that gets another key, or values of its own, goes alone.
    const movesKey = key.some((column) => write.set.has(column));
    for (const [index, each] of locked.entries()) {
      const [old, amended = new Map()] = [olds[index], amendments[index]];
      if (!movesKey && amended.size === 0) together.set(JSON.stringify(each.extras), { written: each, old });
      else {
        const alone = { ...this.#narrowed(write, [each]), set: overlay(write.set, amended) };
        for (const written of await this.#write(alone)) outcomes.push({ written, old });
      }
    }
    if (together.size > 0) {
      const rest = this.#narrowed(
        write,
        [...together.values()].map(({ written }) => written),
      );
      for (const { record, extras } of await this.#statements.write(rest, [...keyTexts, ...this.options.extras])) {
        const { old } = together.get(JSON.stringify(extras.slice(0, key.length))) ?? {};
        outcomes.push({ written: { record, extras: extras.slice(key.length) }, old: old ?? {} });
      }
    }
    return outcomes;
  }

  async remove(write: Delete): Promise<WrittenRow[]> {
    const { softDelete } = this.target.table;
    // The delete hooks ran for a row when it was soft-deleted, and do not run again when it is purged.
    const isPurge = (row: DecodedRow): boolean => softDelete !== undefined && row[softDelete] !== null;
    let narrowed = write;
    if (this.#has('beforeDelete')) {
      const locked = await this.#statements.lock(write);
      for (const row of await this.#statements.decode(this.target, locked)) {
        if (!isPurge(row)) for (const hooks of this.#hooks) await hooks.beforeDelete?.(row, this.#context);
      }
      narrowed = this.#narrowed(write, locked);
    }
    const removed = await this.#write(narrowed);
    for (const row of await this.#statements.decode(this.target, removed)) {
      const operation = !isSoft(write) && isPurge(row) ? 'purge' : 'delete';
      if (operation === 'delete') for (const hooks of this.#hooks) await hooks.afterDelete?.(row, this.#context);
      await this.#onCommit({ operation, row });
    }
    return removed;
  }

  async #beforeUpdate(write: Update, locked: WrittenRow[], olds: DecodedRow[]): Promise<Assignments[]> {
    if (!this.#has('beforeUpdate')) return [];
    const amendments: Assignments[] = [];
    for (const [index, changes] of (await this.#statements.decode(this.target, locked, write.set)).entries()) {
      const context = { ...this.#context, old: olds[index] ?? {} };
      amendments.push(await this.#amend(changes, (hooks, seen) => hooks.beforeUpdate?.(seen, context)));
    }
    return amendments;
  }

  async #after(outcomes: readonly Outcome[], operation: 'update' | 'restore'): Promise<WrittenRow[]> {
    const written = outcomes.map((outcome) => outcome.written);
    const rows = await this.#statements.decode(this.target, written);
    await this.options.check?.(rows);
    for (const [index, row] of rows.entries()) {
      const old = outcomes[index]?.old;
      for (const hooks of this.#hooks)
        await (old ? hooks.afterUpdate?.(row, { ...this.#context, old }) : hooks.afterCreate?.(row, this.#context));
      await this.#onCommit(old ? { operation, row, old } : { operation: 'create', row });
    }
    return written;
  }

  async #onCommit(change: Committed<DecodedRow>): Promise<void> {
    for (const { afterCommit } of this.#hooks) {
      if (afterCommit) await this.options.ambient.executor.afterCommit(() => afterCommit(change, this.#context));
    }
  }

  /** Each hook sees what those before it returned. */
  async #amend(given: DecodedRow, call: (hooks: Hooks, seen: DecodedRow) => unknown): Promise<Assignments> {
    const { table } = this.target;
    const seen = { ...given };
    const amended = new Map<Column, Expr>();
    for (const hooks of this.#hooks) {
      // Frozen, because a change to it would otherwise be lost without a word.
      const returned = await call(hooks, Object.freeze({ ...seen }));
      for (const [field, value] of isPlainObject(returned) ? Object.entries(returned) : []) {
        // A spread of the given row is no change, though JSON in it may have been changed in place.
        const isSame = value === seen[field] && !isPlainObject(value) && !Array.isArray(value);
        if (value === undefined || isSame) continue;
        const column = findColumn(table, field);
        if (column?.file && value === seen[field]) continue;
        if (!column || !isWritable(column))
          throw new ScribeError('INVALID_QUERY', `A hook returned ${field}, which ${table.model} cannot write.`);
        seen[field] = value;
        amended.set(column, parameter(value, column.type, `${table.model}.${field}`));
      }
    }
    return amended;
  }

  #narrowed<W extends Update | Delete>(write: W, rows: readonly WrittenRow[]): W {
    return { ...write, where: [isAmong(this.target, recordsOf(rows))] };
  }

  #write(write: Write): Promise<WrittenRow[]> {
    return this.#statements.write(write, this.options.extras);
  }

  #has(name: keyof Hooks): boolean {
    return this.#hooks.some((hooks) => hooks[name]);
  }
}
