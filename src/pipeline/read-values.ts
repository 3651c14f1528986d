// A read whose result is JavaScript values, as the typed API gives them.
import type { TextRow } from '../db/executor.js';
import { isBuiltin } from '../model/column-type.js';
import { authorizeRead } from '../query/access.js';
import type { Role } from '../query/roles/role.js';
import type { Output } from '../query/tree.js';
import { compileColumns, MAX_COLUMNS, plainColumnOf } from '../sql/columns.js';
import { assemble, compileRead } from '../sql/read.js';
import type { Statement } from '../sql/statement.js';
import { type DecodedRow, decoderFor } from './decode.js';

export interface ValuesPlan {
  readonly statement: Statement;
  readonly decode: (rows: readonly TextRow[]) => unknown;
}

export function planValues(output: Output, role: Role): ValuesPlan {
  const tree = authorizeRead(output, role);
  if ((tree.kind === 'list' || tree.kind === 'one') && tree.item.kind === 'object') {
    const { entries } = tree.item;
    if (entries.length > 0 && entries.length <= MAX_COLUMNS) {
      const toRow = rowDecoder(entries);
      return {
        statement: compileColumns(
          tree.query,
          entries.map(([, field]) => field),
        ),
        decode: tree.kind === 'list' ? (rows) => rows.map(toRow) : ([row]) => (row ? toRow(row) : null),
      };
    }
  }
  const [statement, decode] = [compileRead(tree), decoderFor(tree)];
  return { statement, decode: (rows) => decode(assemble(statement, rows)) };
}

function rowDecoder(entries: readonly (readonly [string, Output])[]): (texts: TextRow) => DecodedRow {
  const fields = entries.map(([name, field], index) => ({ name, index, decode: fieldDecoder(field) }));
  // Copies of one object are quick to fill, and even a field named __proto__ stays a field.
  const blank: DecodedRow = Object.fromEntries(fields.map(({ name }) => [name, null]));
  return (texts) => {
    const row = { ...blank };
    for (const { name, index, decode } of fields) {
      const text = texts[index];
      if (typeof text === 'string') row[name] = decode(text);
    }
    return row;
  };
}

function fieldDecoder(field: Output): (text: string) => unknown {
  const plain = plainColumnOf(field);
  if (!plain) return decoderFor(field);
  return isBuiltin(plain.type, 'int2', 'int4') ? Number : String;
}
