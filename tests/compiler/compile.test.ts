import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Compiler } from '../../dist/compiler/compiler.js';
import ts from '../../dist/compiler/typescript.cjs';
import * as runtime from '../../src/collections/runtime.js';
import { relationOf } from '../../src/collections/state.js';
import * as scribeql from '../../src/index.js';
import { describeType } from '../../src/model/column-type.js';
import { createProject } from '../support/cli.js';

const compiler = new Compiler(import.meta.dirname);
const HEAD = `import * as s from 'scribeql'; import { persist, to } from 'scribeql';`;

/** Lowers `source`, whose first line is line 2, beside the given files. */
function lower(source: string, files: Record<string, string> = {}) {
  const path = join(createProject(files), 'model.ts');
  compiler.invalidate([]);
  return compiler.lower(path, `${HEAD}\n${source}`);
}

function tableOf(source: string, files?: Record<string, string>) {
  const code = ts.transpile(lower(source, files).code, {
    module: ts.ModuleKind.CommonJS,
    target: ts.ScriptTarget.ES2023,
  });
  const exports = { default: undefined };
  new Function('require', 'exports', code)((name: string) => (name === 'scribeql' ? scribeql : runtime), exports);
  return relationOf(exports.default).base.table;
}

function columnsOf(source: string, files?: Record<string, string>) {
  return tableOf(source, files).columns.map(({ name, type, nullable, default: fallback }) => {
    const labels = (type.kind === 'array' ? type.element : type).labels;
    return [name, describeType(type), labels?.join('|'), nullable && 'null', fallback?.kind].filter(Boolean).join(' ');
  });
}

describe('models', () => {
  test('each TypeScript type has its column type', () => {
    const expected = {
      string: 'varchar',
      number: 'int4',
      boolean: 'bool',
      'boolean | null': 'bool null',
      Date: 'timestamptz',
      Uint8Array: 'bytea',
      '1 | 2': 'int4',
      '0.5 | 1': 'float8',
      'string & { brand: "id" }': 'varchar',
      'Uppercase<string>': 'varchar',
      '{ a: string; b?: number[] }': 'jsonb',
      'Record<string, unknown> | null': 'jsonb null',
      '{ a: 1 }[]': 'jsonb',
      'number[][]': 'jsonb',
      '[string, number]': 'jsonb',
      '(string | number)[]': 'jsonb',
      'readonly (number | null)[] | null': 'int4[] null',
      'boolean[]': 'bool[]',
      's.Varchar<3>[]': 'varchar(3)[]',
      's.Json': 'jsonb null',
      's.Jsonb<string[]>': 'jsonb',
      's.Jsonb<string | boolean> | null': 'jsonb null',
      's.Serial': 'int4 serial',
      's.SmallSerial': 'int2 serial',
      's.BigSerial': 'int8 serial',
      's.Identity': 'int4 identity',
      's.BigIdentity<"always">': 'int8 identity',
      's.GeneratedUuid': 'uuid sql',
      's.Uuid | null': 'uuid null',
      's.Integer': 'int4',
      's.SmallInteger': 'int2',
      's.BigInteger': 'int8',
      's.Float': 'float8',
      's.Float<4> | null': 'float4 null',
      's.Numeric': 'numeric',
      's.Numeric<10, 2>': 'numeric(10, 2)',
      's.Text': 'text',
      's.Varchar': 'varchar',
      's.Varchar<255>': 'varchar(255)',
      's.Char<2>': 'bpchar(2)',
      's.DateOnly': 'date',
      's.Time<0>': 'time(0)',
      's.Timestamp': 'timestamp',
      's.Interval': 'interval',
      's.Custom<"ltree">': 'ltree',
    };
    const fields = Object.keys(expected).map((type, index) => `f${index}: ${type}`);
    expect(columnsOf(`type All = { ${fields.join('; ')} }; export default persist<All>();`)).toEqual(
      Object.values(expected).map((column, index) => `f${index} ${column}`),
    );
  });

  test('imported, mapped and inherited types work, under any import name', () => {
    const files = {
      'types/base.ts': `import type { Serial } from 'scribeql';
        export interface Base { id: Serial; secret: string; zone: string; age: number }
        export default interface Person extends Base { nick: string }`,
      'types/index.ts': `import type P from './base.js';
        type Nullable<T> = { [K in keyof T]: T[K] | null };
        export type Member = Omit<P, 'secret' | 'nick'> & Nullable<Pick<P, 'nick'>>;
        export { default as Someone } from './base';`,
    };
    const source = `import { persist as table } from 'scribeql'; import type { Member as M, Someone } from './types';
      export default table<M>().foreignKey('age', s.to<Someone>('id'));`;
    expect(columnsOf(source, files)).toEqual(['id int4 serial', 'zone varchar', 'age int4', 'nick varchar null']);
    expect(tableOf(source, files)).toMatchObject({
      model: 'Member',
      name: 'Member',
      foreignKeys: [{ target: { model: 'Person', fields: ['id'] } }],
    });
  });

  test('a string union is an enum that keeps its written order and its name', () => {
    const source = `const first = ['a', 'm', 'z'] as const; const SIZES = ['z', 'a'] as const;
      type Mood = 'z' | 'm' | 'a'; type Size = (typeof SIZES)[number]; enum Side { Right = 'z', Left = 'a' }
      type PetToy = { mood: Mood | null; moods: Mood[]; size: Size; side: Side; madeOf: 'z' | 'a' | null };
      export default persist<PetToy>({ casing: 'snake_case' });`;
    expect(columnsOf(source)).toEqual([
      'mood mood z|m|a null',
      'moods mood[] z|m|a',
      'size size z|a',
      'side side z|a',
      'made_of pet_toy_made_of z|a null',
    ]);
  });

  test('doc comments become descriptions, and stay text', () => {
    const table =
      tableOf(`/** A "quoted" \\ pet. */ type Pet = {\n/** Its\n * name.\n * @example Rex */ name: string; '__proto__': number };
      export default persist<Pet>({ columns: { name: { name: 'label', renamedFrom: 'title' } } });`);
    expect(table.description).toBe('A "quoted" \\ pet.');
    expect(table.columns).toMatchObject([
      { name: 'label', renamedFrom: 'title', description: 'Its\nname.' },
      { field: '__proto__' },
    ]);
  });

  test.each([
    ['bigint', /the type bigint has no column type/],
    ['Missing', /has no column type/],
    ['string | number', /string \| number has no column type/],
    ['string | undefined', /cannot be optional or undefined/],
    ['() => void', /JSON cannot hold \(\) => void/],
    ['Map<string, number>', /JSON cannot hold Map/],
    ['{ log: { at: Date }[] }', /JSON cannot hold Date, at field.log\[\].at/],
    ['s.Varchar<number>', /not one fixed size/],
    ['s.Uuid | s.Text', /mixes column types/],
  ])('a field of type %s is refused at its line', (type, problem) => {
    const source = `type Bad = {\n  field: ${type};\n};\nexport default persist<Bad>();`;
    expect(() => lower(source)).toThrow(new RegExp(`model\\.ts:3: Bad\\.field: .*${problem.source}`));
  });

  test.each([
    ['persist<{ a: string }>()', /must be a named one/],
    ['const make = <T extends object>() => persist<T>()', /must be a named one/],
    [`import type { Gone } from './gone'; persist<Gone>()`, /Gone cannot be found/],
    ['type Either = { a: 1 } | { b: 1 }; persist<Either>()', /fixed set of fields/],
  ])('%s is refused at its line', (source, problem) => {
    expect(() => lower(source)).toThrow(new RegExp(`model\\.ts:2: .*${problem.source}`));
  });
});

describe('callbacks', () => {
  const ROWS = 'declare const Rows: s.Collection<{ n: number }>;';

  test.each([
    ['return row.n = 1', 'The assignment ='],
    ['let i = 0; i++', 'The assignment ++'],
    ['for (const x of []) return x', '"for"'],
    ['switch (row.n) {}', '"switch"'],
    ['try { return 1 } catch {}', '"try"'],
    ['if (row.n) console.log()', 'An if that does not return'],
    ['const { n = 1 } = row', 'A default value'],
    ['return [].map(async () => 1)', 'An async function'],
    ['return { get n() { return row.n } }', 'A getter'],
  ])('%s is refused at its line', (statement, what) => {
    expect(() => lower(`${ROWS} Rows.filter((row) => {\n${statement}\n});`)).toThrow(`model.ts:3: ${what}`);
  });

  test('only callbacks of collections are lowered, and lines keep their numbers', () => {
    const ordinary = `[1].filter((n) => n > 0 && !n); new Map().set(1, (n) => n++); const own = { to: <T>() => 1 }; own.to<Date>();`;
    expect(lower(ordinary)).toBeUndefined();
    const { code } = lower(`${ROWS} Rows\n.filter((row) => [1]\n.includes(row.n));\n${ordinary}`);
    expect(code.split('\n')[4]).toBe(ordinary);
  });

  test('a callback is found inside the object literals of an argument', () => {
    const { code } =
      lower(`declare const X: { access(rules: Record<string, { read: { where: s.Callback<number>; log(): void } }>): void };
      X.access({ user: { read: { where: (n) => n > 1, log: () => 1 > 2 } } });`);
    expect(code).toMatch(/where: +__scribe\.compiled\(.*log: \(\) => 1 > 2/);
  });

  test('a file with nothing to lower reads no other file', () => {
    lower(`import type { T } from './types'; ${ROWS} setTimeout(() => 1);`, { 'types.ts': 'export type T = 1' });
    expect(compiler.sources().size).toBe(1);
  });
});
