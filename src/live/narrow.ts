// Chooses the key that narrows each scan, and marks the tree so that a fetch returns that key's values.
import { type Column, isUnique, type Table } from '../model/table.js';
import { columnOf, equals, exists, isIn, or } from '../query/expr.js';
import { selectAll } from '../query/relation.js';
import type { Expr, Output, Query, Row } from '../query/tree.js';
import { markElements, markRows, markValue } from '../sql/live/marks.js';
import { qualified } from '../sql/quote.js';
import { columnTag, keyType } from './keys.js';
import { type Fact, type Scan, ScanFinder } from './scans.js';

/** A column by whose values a table is read. */
export interface Slot {
  readonly table: string;
  readonly column: Column;
  readonly tag: number;
}

export interface Narrowed {
  readonly tree: Output;
  /** In the order in which the marks number them. A table with no slot is read whole. */
  readonly slots: readonly Slot[];
}

type Choices = Map<Scan, Fact>;

/** `unscanned` names tables that the tree reads in other ways, which nothing narrows. */
export function narrow(tree: Output, unscanned: readonly Table[]): Narrowed {
  const { scans, marked } = new ScanFinder(tree);
  const choices = choose(scans);
  const whole = new Set(
    [...unscanned, ...scans.flatMap((scan) => (choices.has(scan) ? [] : scan.table))].map(qualified),
  );
  const slots: Slot[] = [];
  for (const [scan, fact] of choices) {
    const table = qualified(scan.table);
    if (whole.has(table)) continue;
    for (const { column, operand } of fact) {
      const tag = columnTag(column.name);
      let slot = slots.findIndex((other) => other.table === table && other.tag === tag);
      if (slot < 0) slot = slots.push({ table, column, tag }) - 1;
      const target = { slot, tag, type: keyType(column.type) ?? column.type };
      if (operand.kind === 'scan') {
        const row = Symbol('candidate');
        scan.site.marks.push(markRows(target, candidates(operand.scan, row, choices), columnOf(row, operand.column)));
      } else {
        scan.site.marks.push((operand.kind === 'value' ? markValue : markElements)(target, operand.expr));
      }
    }
  }
  return { tree: marked(), slots };
}

/** A scan is narrowed through another only once that one is narrowed, so no two rest on each other. */
function choose(scans: readonly Scan[]): Choices {
  const choices: Choices = new Map();
  for (;;) {
    const round = scans.flatMap((scan) => {
      if (choices.has(scan)) return [];
      const usable = scan.facts.filter((fact) =>
        fact.every(
          ({ operand }) => operand.kind !== 'scan' || (operand.scan.site === scan.site && choices.has(operand.scan)),
        ),
      );
      const [best] = usable.map((fact) => shorten(fact, choices)).sort((a, b) => breadth(scan, a) - breadth(scan, b));
      return best ? [[scan, best] as const] : [];
    });
    if (round.length === 0) return choices;
    for (const [scan, fact] of round) choices.set(scan, fact);
  }
}

/** From `a = b` and `b = $1` it follows that `a = $1`, with no rows to look up. */
function shorten(fact: Fact, choices: Choices): Fact {
  return fact.flatMap(({ column, operand }) => {
    if (operand.kind !== 'scan') return { column, operand };
    const direct = operand.scan.facts.filter((other) => other.every((part) => part.operand.kind !== 'scan'));
    const same = [...direct, choices.get(operand.scan)].find((other) =>
      other?.every((part) => part.column.name === operand.column.name),
    );
    return same?.map((part) => ({ column, operand: part.operand })) ?? { column, operand };
  });
}

/** A guess at how many rows a fact leaves. */
function breadth({ table }: Scan, fact: Fact): number {
  const rows = ({ field, type }: Column): number => {
    if (isUnique(table, [field])) return 1;
    if (table.foreignKeys.some((key) => key.fields.includes(field))) return 100;
    return type.kind === 'enum' ? 100_000 : 1000;
  };
  // An association's own key tells its rows apart better than a parameter that every parent shares.
  const weight = ({ operand }: Fact[number]): number =>
    operand.kind !== 'value' ? 3 : operand.expr.kind === 'column' ? 1 : 2;
  return fact.reduce((sum, part) => sum + rows(part.column) * weight(part), 0);
}

/** The rows of a narrowed scan that can matter. */
function candidates(scan: Scan, row: Row, choices: Choices, also: readonly Expr[] = []): Query {
  const alternatives = (choices.get(scan) ?? []).map(({ column, operand }) => {
    const key = columnOf(row, column);
    if (operand.kind !== 'scan') return (operand.kind === 'value' ? equals : isIn)(key, operand.expr);
    const other = Symbol('candidate');
    return exists(candidates(operand.scan, other, choices, [equals(key, columnOf(other, operand.column))]));
  });
  return selectAll({ kind: 'table', row, table: scan.table, past: scan.past }, [or(alternatives), ...also]);
}
