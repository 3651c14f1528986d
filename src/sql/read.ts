import { isLookUp } from '../query/relations/look-up.js';
import type { Output } from '../query/tree.js';
import { selectItems, selectJson } from './json.js';
import { Scope } from './scope.js';
import { type Statement, StatementBuilder } from './statement.js';

/** A statement whose rows are JSON text, and the fixed text that goes around them. */
export interface JsonStatement extends Statement {
  readonly frame: Frame;
}

interface Frame {
  readonly before: string;
  readonly after: string;
  /** What stands in when there is no row. */
  readonly empty: string;
}

export function compileRead(output: Output): JsonStatement {
  const builder = new StatementBuilder();
  const { select, frame } = renderRoot(output, new Scope(builder));
  // Made by a spread, each would have a hidden class of its own, which slows all that reads them.
  const { text, parameters } = builder.finish(select);
  return { text, parameters, frame, isRead: true, isLookUp: isLookUp(output) };
}

/** The JSON text of a statement's result. */
export function assemble({ frame }: JsonStatement, rows: readonly (readonly (string | null)[])[]): string {
  if (rows.length === 0) return frame.before + frame.empty + frame.after;
  // V8 copies a concatenation only once it is written out, whereas `join` would make a copy of its own.
  return rows.reduce((text, [json], index) => text + (index > 0 ? ',' : '') + json, frame.before) + frame.after;
}

/** A lone root list comes back as one row for each item: PostgreSQL is slow at building one huge value. */
export function renderRoot(output: Output, scope: Scope, before = '', after = ''): { select: string; frame: Frame } {
  if (output.kind === 'list') {
    const select = selectItems(output.query, output.item, scope);
    return { select, frame: { before: `${before}[`, after: `]${after}`, empty: '' } };
  }
  const frame = { before, after, empty: 'null' };
  if (output.kind === 'one') return { select: selectItems(output.query, output.item, scope), frame };
  const [only, ...others] = output.kind === 'object' ? output.entries : [];
  if (only && others.length === 0)
    return renderRoot(only[1], scope, `${before}{${JSON.stringify(only[0])}:`, `}${after}`);
  return { select: selectJson(output, scope), frame };
}
