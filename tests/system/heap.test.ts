import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';

const moduleOf = (name: string) => JSON.stringify(new URL(`../../dist/cli/${name}.js`, import.meta.url).href);

/** All that the script prints. V8 complains on stderr of a flag that it lacks. */
function outputOf(script: string, flags: string[]) {
  const command = ['-c', '"$@" 2>&1', 'sh', process.execPath, ...flags, '--input-type=module'];
  return execFileSync('sh', command, { input: script, encoding: 'utf8' });
}

/** The young generation's megabytes, after a load whose objects live for a while. */
function youngAfterLoad(...flags: string[]) {
  const script = `
    import { setImmediate } from 'node:timers/promises';
    import { getHeapSpaceStatistics } from 'node:v8';
    import { keepOldGenerationSmall, keepYoungGenerationSmall } from ${moduleOf('heap')};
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
  return Number(outputOf(script, flags));
}

test("a server's young generation grows, but not past 8 MB, unless its user has sized it", () => {
  const young = youngAfterLoad();
  expect(young).toBeGreaterThan(4);
  expect(young).toBeLessThanOrEqual(8);
  expect(youngAfterLoad('--max-semi-space-size=16')).toBeGreaterThan(8);
});

test('a server collects what its loading left, and exposes no `gc` by that', () => {
  const script = `
    import { setTimeout } from 'node:timers/promises';
    import { runInNewContext } from 'node:vm';
    import { keepOldGenerationSmall } from ${moduleOf('heap')};
    const left = new WeakRef({});
    keepOldGenerationSmall();
    await setTimeout(400);
    console.log(left.deref() ? 'kept' : 'collected', typeof gc, runInNewContext('typeof gc'));`;
  expect(outputOf(script, [])).toBe('collected undefined undefined\n');
  expect(outputOf(script, ['--expose-gc'])).toBe('collected function function\n');
  expect(outputOf(script, ['--heap-growing-percent=50'])).toBe('kept undefined undefined\n');
});

test("nothing is optimized while a server loads, and hot code is afterwards, unless its user's flags say otherwise", () => {
  const script = `
    import { sparingOptimizers } from ${moduleOf('optimizers')};
    function heat(name) {
      const hot = new Function('return function ' + name + '(n) { let sum = 0; while (n--) sum ^= n; return sum; }')();
      for (let call = 0; call < 20_000; call++) hot(100);
    }
    await sparingOptimizers(async () => heat('whileLoading'));
    heat('afterwards');`;
  const optimized = (...flags: string[]) => {
    const traced = `(await import('node:v8')).setFlagsFromString('--trace-opt'); ${script}`;
    const output = outputOf(traced, ['--no-concurrent-recompilation', ...flags]);
    expect(output).not.toMatch(/illegal|unrecognized/i);
    return ['whileLoading', 'afterwards'].filter((name) => new RegExp(`compiling method.*${name}`).test(output));
  };
  expect(optimized()).toEqual(['afterwards']);
  expect(optimized('--turbofan')).toEqual(['whileLoading', 'afterwards']);
  expect(optimized('--no-turbofan', '--no-maglev')).toEqual([]);
});
