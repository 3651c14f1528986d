import { resolve } from '../../query/deferred.js';
import type { Bindings, Output } from '../../query/tree.js';

/** Stands in for a list that asks for every row. */
const UNLIMITED_LIST = 1000;

/**
 * A guess at how many rows a read returns. A root list is taken to fill its limit, and a nested one a tenth of it,
 * but at least 10 rows. It stops operations whose lists multiply; the time and size limits stop the rest.
 */
export function estimateRows(output: Output, bindings: Bindings, maxListRows: number, nested = false): number {
  switch (output.kind) {
    case 'literal':
    case 'value':
      return 0;
    case 'object':
      return output.entries.reduce((sum, [, value]) => sum + estimateRows(value, bindings, maxListRows, nested), 0);
    case 'one':
      return 1 + estimateRows(output.item, bindings, maxListRows, nested);
    case 'list': {
      const { limit } = output.query;
      const asked =
        limit?.kind === 'constant' || limit?.kind === 'value' ? Number(resolve(limit.value, bindings)) : maxListRows;
      const most = asked === maxListRows ? Math.min(asked, UNLIMITED_LIST) : asked;
      const rows = nested ? Math.max(Math.min(most, 10), most / 10) : most;
      return rows * (1 + estimateRows(output.item, bindings, maxListRows, true));
    }
  }
}
