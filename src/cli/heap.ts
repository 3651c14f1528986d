// V8 sizes its heap for a machine with memory to spare. A server keeps it in proportion to what it holds.
import { constants, PerformanceObserver } from 'node:perf_hooks';
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/** V8 would let the young generation reach 32 MB or more, however little the server holds. */
const YOUNG_BYTES = 8 * 2 ** 20;
const YOUNG_SHARE_OF_OLD = 1 / 4;
/** Up to 32 MB, in arrays of 32 KB. */
const [MAX_SURVIVORS, SURVIVOR_SLOTS] = [1000, 4000];
/** Late enough not to hold up the first answers. */
const FIRST_COLLECTION_MS = 200;

const { NODE_PERFORMANCE_GC_MINOR } = constants;

/** Call it before the server's modules load, because the young generation can be kept from growing but not made to shrink. */
export function keepYoungGenerationSmall(): void {
  if (isSetByUser(/semi[-_]space/)) return;
  setFlagsFromString('--semi-space-growth-factor=1');
  // For so little, more threads take more time than they save, and each takes memory of its own.
  setFlagsFromString('--no-parallel-scavenge');
  // It starts smaller than that, and V8 shrinks it again while the server is idle.
  const observer = new PerformanceObserver((collections) => {
    const isBusy = collections.getEntries().some((entry) => Object(entry).detail.kind === NODE_PERFORMANCE_GC_MINOR);
    if (isBusy && youngMayDouble() && !growYoung()) observer.disconnect();
  });
  observer.observe({ type: 'gc' });
}

function youngMayDouble(): boolean {
  const spaces = getHeapSpaceStatistics();
  const sizeOf = (name: string): number => spaces.find((space) => space.space_name === name)?.space_size ?? 0;
  return 2 * sizeOf('new_space') <= Math.max(YOUNG_BYTES, sizeOf('old_space') * YOUNG_SHARE_OF_OLD);
}

/**
 * V8 doubles it each time that enough has survived in it. If requests made the survivors, a long one could double it
 * many times before this had a turn to stop it. Gives false if V8's own limit is in the way.
 */
function growYoung(): boolean {
  setFlagsFromString('--semi-space-growth-factor=2');
  const survivors: unknown[] = [];
  while (youngMayDouble() && survivors.length < MAX_SURVIVORS) survivors.push(new Array(SURVIVOR_SLOTS));
  setFlagsFromString('--semi-space-growth-factor=1');
  return !youngMayDouble();
}

/** V8 would let the old generation grow to four times what is in use before it collects. Loading is quicker that way. */
export function keepOldGenerationSmall(): void {
  if (isSetByUser(/heap[-_]growing[-_]percent/)) return;
  setFlagsFromString('--heap-growing-percent=25');
  // The next collection is still set for the old size, and V8 keeps the pages that it takes until then.
  setTimeout(collect, FIRST_COLLECTION_MS).unref();
}

function collect(): void {
  if (globalThis.gc) return void globalThis.gc();
  setFlagsFromString('--expose-gc');
  const gc: () => void = runInNewContext('gc');
  setFlagsFromString('--no-expose-gc');
  gc();
}

/** Whether Node was started with such a flag, in which case V8 is left as its user has set it. */
export function isSetByUser(flag: RegExp): boolean {
  return [...process.execArgv, process.env.NODE_OPTIONS ?? ''].some((text) => flag.test(text));
}
