import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { Compiler } from '../../dist/compiler/compiler.js';
import ts from '../../dist/compiler/typescript.cjs';
import * as runtime from '../../src/collections/runtime.js';
import { CAPTURED, expression, sample } from './random-callbacks.js';
import { Samples } from './sample.js';
import { useTables } from './setup.js';

useTables([Samples]);

const seed = Number(process.env.SCRIBE_TEST_SEED ?? 20_260);
const numRuns = Number(process.env.SCRIBE_TEST_RUNS ?? 200);
const compiler = new Compiler(import.meta.dirname);
const All = Samples.limit(null);
let rows: Awaited<ReturnType<typeof All.list>>;

beforeAll(async () => {
  rows = await Samples.append(fc.sample(sample, { seed, numRuns: 40 })).returning();
});

/** The functions as they are written, and as the compile step lowers them. */
function bothForms(sources: string[]) {
  const text = `import type { Callback, RowOf } from 'scribeql'; import type { Samples } from './sample.js';
    ${CAPTURED} const callbacks: Callback<RowOf<typeof Samples>>[] = [${sources.join(',\n')}];`;
  const evaluate = (code: string) => {
    const body = ts.transpile(code.replace(/import .*?;/g, ''), { target: ts.ScriptTarget.ES2023 });
    return new Function('__scribe', `${body}; return callbacks`)(runtime);
  };
  const lowered = evaluate(compiler.lower(join(import.meta.dirname, 'generated.ts'), text).code);
  return evaluate(text).map((written, index) => ({ written, lowered: lowered[index] }));
}

/** Rows have no undefined, and no -0 that matters. */
const asReturned = (value: unknown) => (value === 0 ? 0 : (value ?? null));

test('random callbacks give the same results in SQL as in JavaScript', async () => {
  const sources = fc.sample(expression, { seed, numRuns });
  const asFields = bothForms(sources.map((source) => `(row) => ({ value: ${source} })`));
  const asFilters = bothForms(sources.map((source) => `(row) => ${source}`));
  const failures = [];
  for (const [index, source] of sources.entries()) {
    const { written, lowered } = asFields[index];
    const expected = rows.map((row) => written(row).value);
    try {
      expect(rows.map((row) => lowered(row).value)).toEqual(expected);
      const computed = await All.extend(lowered).list();
      expect(computed.map((row) => asReturned(row.value))).toEqual(expected.map(asReturned));
      const kept = await All.filter(asFilters[index].lowered).list();
      expect(kept).toEqual(rows.filter((_, position) => expected[position]));
    } catch (error) {
      failures.push(`${source}: ${error.cause ?? error.message}`);
    }
  }
  expect(failures).toEqual([]);
});

test.each([
  '({ whole, meta: { size } }) => whole > 1 || size === 0.5',
  '(row) => { const twice = row.whole * 2; if (twice > 10) return "many"; else if (row.flag) { return "flag" } return row.word }',
  'function (row) { if (!row.maybeWord) { if (limit > 1) return 1; return 2; }\n else return row.maybeWord.length }',
  '(row) => row["word"]["includes"]("a") // a comment\n',
  '(row) => none?.x.y(row.whole).length ?? name?.["toUpperCase"]?.() + row.kind',
  '(row) => typeof name === "string" && (limit & 1) + - -row.whole / 4',
  '(row) => ({ ...row.meta, size: row.whole, tags: [...row.meta.list, row.word], gone: row.meta.label })',
  '({ meta: { size, label, list } }) => ({ size, sum: (size ?? 0) + list.length, text: (label ?? "") + 1 })',
  '(row) => { return(row.flag)?-1:typeof(name)<"o"?1:2 }',
  '(row) => [...row.tags, "x"].length + ({ size: 7, ...row.meta }.size ?? 0)',
  '(row) => ([row.whole, 3].includes as (n: number) => boolean)(1) || row.word.startsWith!("a")',
  '({ id, at, ...rest }) => rest.whole + id',
  '(row) => [...row.tags, row.kind]',
  '(row) => new Date(row.at.getTime() + 86_400_000)',
  '(row) => row.maybeAt ?? row.at',
  '(row) => row.maybeAt && row.maybeAt.getUTCFullYear()',
  '(row) => row.flag ? row.word : row.whole',
  '(row) => row.kind === "unknown" || row.whole === 0.5 || row.single === 1.1',
  '(row) => (row.whole % 5) ** 2 + row.double % 0.5 * 0',
])('%j agrees too', async (source) => {
  const [{ written, lowered }] = bothForms([
    `(row) => { const pick: Callback<typeof row> = ${source}; return { value: pick(row) } }`,
  ]);
  expect(await All.extend(lowered).list()).toEqual(rows.map(written));
});
