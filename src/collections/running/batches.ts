// `for await` over a collection: all of its rows, through a cursor.
import { fetchBatches } from '../../db/cursor.js';
import { decoderFor } from '../../pipeline/decode.js';
import { planRead } from '../../pipeline/read.js';
import { assemble } from '../../sql/read.js';
import { misuse, type State } from '../state.js';
import { currentContext } from './context.js';
import { listOutput } from './outputs.js';

/** The caller and the transaction are those of the moment when this is called. Nothing runs until the first `next`. */
export function batchesOf({ relation }: State, size?: number): AsyncGenerator<unknown[], void> {
  if (size !== undefined && !(Number.isInteger(size) && size > 0 && size < 2 ** 31))
    throw misuse("A batch's size must be a whole number above 0.");
  const { role, bindings, ambient } = currentContext();
  const output = listOutput(relation);
  const { statement } = planRead(output, role);
  const decode = decoderFor(output);
  return (async function* () {
    for await (const rows of fetchBatches(ambient().executor, statement, bindings, size))
      yield decode(assemble(statement, rows)) as unknown[];
  })();
}

export async function* rowsIn(batches: AsyncIterable<unknown[]>): AsyncGenerator<unknown, void> {
  for await (const rows of batches) for (const row of rows) yield row;
}
