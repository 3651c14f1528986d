// V8's optimizing compilers work on threads of their own, which never give back the memory of their largest job.
import { setFlagsFromString } from 'node:v8';
import { isSetByUser } from './heap.js';

/** Runs `load` with neither optimizer, and leaves only the better one on. */
export async function sparingOptimizers<T>(load: () => Promise<T>): Promise<T> {
  if (isSetByUser(/--[\w-]*(opt|turbo|maglev|jitless|lite[-_]mode)/)) return load();
  // From Node 24 on, this one takes some 20 MB to hasten a server's first seconds.
  setFlagsFromString('--no-maglev');
  // Node's reader of CommonJS is one huge function, which gets hot just as its work ends.
  setFlagsFromString('--no-turbofan');
  try {
    return await load();
  } finally {
    setFlagsFromString('--turbofan');
  }
}
