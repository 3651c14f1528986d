import { setFlagsFromString } from 'node:v8';

const GROWTH_FLAG = /--heap[-_]growing[-_]percent/;

/** On a machine with memory to spare, V8 lets the heap grow to four times what is in use before it collects. */
export function keepHeapSmall(): void {
  if (!process.execArgv.some((flag) => GROWTH_FLAG.test(flag))) setFlagsFromString('--heap-growing-percent=25');
}
