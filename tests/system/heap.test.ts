import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';

const HEAP = new URL('../../dist/cli/heap.js', import.meta.url).href;

/** The young generation's megabytes, after a load whose objects live for a while. V8 complains on stderr of a flag that it lacks. */
function youngAfterLoad(...flags: string[]) {
  const script = `
    import { setImmediate } from 'node:timers/promises';
    import { getHeapSpaceStatistics } from 'node:v8';
    import { keepOldGenerationSmall, keepYoungGenerationSmall } from ${JSON.stringify(HEAP)};
    keepYoungGenerationSmall();
    keepOldGenerationSmall();
    // One long request comes first, while the young generation is at its smallest.
    await setImmediate();
    Array.from({ length: 500_000 }, (_, index) => ({ index }));
    const recent = [];
    for (let turn = 0; turn < 3000; turn++) {
      recent[turn % 20] = Array.from({ length: 1000 }, (_, index) => ({ index }));
      await setImmediate();
    }
    console.log(getHeapSpaceStatistics().find((space) => space.space_name === 'new_space').space_size / 2 ** 20);`;
  const command = ['-c', '"$@" 2>&1', 'sh', process.execPath, ...flags, '--input-type=module', '-e', script];
  return Number(execFileSync('sh', command, { encoding: 'utf8' }));
}

test("a server's young generation grows, but not past 8 MB, unless its user has sized it", () => {
  const young = youngAfterLoad();
  expect(young).toBeGreaterThan(4);
  expect(young).toBeLessThanOrEqual(8);
  expect(youngAfterLoad('--max-semi-space-size=16')).toBeGreaterThan(8);
});
