// V8 sizes its heap for a machine with memory to spare. A server keeps it in proportion to what it holds.
import { PerformanceObserver } from 'node:perf_hooks';
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

/** V8 would let the young generation reach 32 MB or more, however little the server holds. */
const YOUNG_BYTES = 8 * 2 ** 20;
const YOUNG_SHARE_OF_OLD = 1 / 4;

/** Call it before the server's modules load, because the young generation can be kept from growing but not made to shrink. */
export function keepYoungGenerationSmall(): void {
  if (isSetByUser(/semi[-_]space/)) return;
  let factor = 1;
  setFlagsFromString('--semi-space-growth-factor=1');
  // For so little, more threads take more time than they save, and each takes memory of its own.
  setFlagsFromString('--no-parallel-scavenge');
  new PerformanceObserver(() => {
    const spaces = getHeapSpaceStatistics();
    const sizeOf = (name: string): number => spaces.find((space) => space.space_name === name)?.space_size ?? 0;
    const wanted = 2 * sizeOf('new_space') <= Math.max(YOUNG_BYTES, sizeOf('old_space') * YOUNG_SHARE_OF_OLD) ? 2 : 1;
    if (wanted !== factor) setFlagsFromString(`--semi-space-growth-factor=${wanted}`);
    factor = wanted;
  }).observe({ type: 'gc' });
}

/** V8 would let the old generation grow to four times what is in use before it collects. Loading is quicker that way. */
export function keepOldGenerationSmall(): void {
  if (!isSetByUser(/heap[-_]growing[-_]percent/)) setFlagsFromString('--heap-growing-percent=25');
}

function isSetByUser(flag: RegExp): boolean {
  return [...process.execArgv, process.env.NODE_OPTIONS ?? ''].some((text) => flag.test(text));
}
