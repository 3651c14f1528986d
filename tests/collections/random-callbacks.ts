// Source text for random callbacks over `Sample`, typed so that TypeScript would accept each.
import fc from 'fast-check';

const STRINGS = ['', 'a', 'ab', 'Ab ', ' b', '10', '9', '%', '_', "'", '\\', 'é', '😀', 'null'];
const NUMBERS = [0, 1, -1, 2, 3, -7, 10, 0.5, -2.5, 1.1, 2_000_000_000];
const TIMES = [0, -1500, 951_782_400_000, 1_700_000_000_123, 1_700_000_000_124];

const of = fc.constantFrom;
const orNull = <T>(values: fc.Arbitrary<T>) => fc.option(values, { freq: 3 });
const wholes = of(0, 1, -1, 2, 3, -7, 10, 2_000_000_000);
const dates = of(...TIMES).map((time) => new Date(time));

export const sample = fc.record(
  {
    whole: wholes,
    maybeWhole: orNull(wholes),
    otherWhole: orNull(wholes),
    double: of(...NUMBERS, Number.NaN),
    single: orNull(of(0, 0.5, 1.1, -2.5, 3)),
    word: of(...STRINGS),
    maybeWord: orNull(of(...STRINGS)),
    kind: of('b', 'a', 'ab'),
    flag: fc.boolean(),
    maybeFlag: orNull(fc.boolean()),
    at: dates,
    maybeAt: orNull(dates),
    tags: fc.array(of(...STRINGS), { maxLength: 3 }),
    meta: fc.record(
      {
        size: orNull(of(...NUMBERS)),
        label: of(...STRINGS),
        list: fc.array(wholes, { maxLength: 3 }),
        inner: fc.record({ on: fc.boolean() }, { noNullPrototype: true }),
      },
      { requiredKeys: ['list'], noNullPrototype: true },
    ),
  },
  { noNullPrototype: true },
);

/** The variables that the callbacks capture. */
export const CAPTURED = `const limit = 3, name = 'ab', none = null, ids = [1, 2, 0.5, null], words = new Set(['a', 'é', 'x']);`;

/** Fills each `#` of one of the patterns with a value from the parts, in turn. */
function form(patterns: string[], ...parts: fc.Arbitrary<string>[]) {
  return fc
    .tuple(of(...patterns), ...parts)
    .map(([pattern, ...values]) => `(${pattern.replace(/#/g, () => values.shift() ?? '')})`);
}

const literals = (values: unknown[]) => of(...values.map((value) => `(${JSON.stringify(value)})`));
const ORDER = ['# < #', '# <= #', '# > #', '# >= #'];
const EQUAL = ['# === #', '# !== #'];

const grammar = fc.letrec<Record<string, string>>((tie) => {
  const pick = (leaf: fc.Arbitrary<string>, ...forms: fc.Arbitrary<string>[]) =>
    fc.oneof(
      { maxDepth: 3, depthIdentifier: 'callback', depthSize: 'large' },
      { arbitrary: leaf, weight: 2 },
      ...forms,
    );
  const [number, string, boolean, any] = [tie('number'), tie('string'), tie('boolean'), tie('any')];
  const numberLeaf = fc.oneof(of('row.whole', 'row.double', 'limit'), of('row.whole', 'row.double'), literals(NUMBERS));
  const wholeLeaf = of('row.whole', 'row.maybeWhole', '3', '-7', '0');
  const maybeNumber = of(
    'row.maybeWhole',
    'row.otherWhole',
    'row.single',
    'row.meta.size',
    'row.meta.list[1]',
    'row.maybeWord?.length',
    'row.maybeAt?.getTime()',
  );
  const maybeString = of('row.maybeWord', 'row.meta.label', 'row.tags[0]', 'row.maybeWord?.trim()');
  const maybeBoolean = of('row.maybeFlag', 'row.meta.inner?.on', 'row.maybeWord?.includes("a")');
  const maybe = fc.oneof(maybeNumber, maybeString, maybeBoolean);
  const anyNumber = fc.oneof(number, maybeNumber);
  const anyString = fc.oneof(string, maybeString);
  const date = fc.oneof(
    of('row.at', 'row.maybeAt'),
    of(...TIMES).map((time) => `new Date(${time})`),
  );
  return {
    number: pick(
      numberLeaf,
      form(['# - #', '# * #', 'Math.min(#, #)', 'Math.max(#, #)'], anyNumber, anyNumber),
      form(['# + #'], numberLeaf, anyNumber),
      form(['# / #'], anyNumber, fc.oneof(numberLeaf, maybeNumber)),
      form(['# % #'], wholeLeaf, wholeLeaf),
      form(['- #', '+ #', 'Math.abs(#)', 'Math.floor(#)', 'Math.ceil(#)', 'Math.round(#)', 'Math.trunc(#)'], anyNumber),
      form(['# ?? #', '# || #'], maybeNumber, numberLeaf),
      form(['# ? # : #'], any, number, number),
      form(['#.length', 'Number(#)'], string),
      of(
        'row.tags.length',
        'row.meta.list.length',
        'row.at.getTime()',
        'row.at.getUTCMonth()',
        'row.at.getDay()',
        'row.at.getHours()',
      ),
    ),
    string: pick(
      fc.oneof(of('row.word', 'row.kind', 'name'), literals(STRINGS)),
      form(['# + #'], of('row.word', 'name'), fc.oneof(anyString, numberLeaf, maybe)),
      form([['`$', '{#}-$', '{#}`'].join('')], fc.oneof(anyString, boolean), fc.oneof(numberLeaf, maybe)),
      form(['#.trim()', '#.trimEnd()', 'String(#)'], string),
      form(['# ?? #', '# || #'], maybeString, string),
      form(['# ? # : #'], any, string, string),
      of('row.kind.toUpperCase()', 'row.word.toLowerCase()', 'row.tags.join("|")', 'row.at.toISOString()'),
    ),
    boolean: pick(
      of('row.flag', 'row.flag', 'true', 'false'),
      form([...ORDER, ...EQUAL], anyNumber, anyNumber),
      form([...ORDER, ...EQUAL], string, string),
      form(EQUAL, anyString, anyString),
      form(EQUAL, fc.oneof(boolean, maybeBoolean), fc.oneof(boolean, maybeBoolean)),
      form(ORDER, date, date),
      form(['# === null', '# !== none', '# == null', '# != undefined'], maybe),
      form(
        ['# === undefined', 'undefined !== #'],
        of('row.meta.size', 'row.meta.inner?.on', 'row.tags[1]', 'row.maybeWord?.length'),
      ),
      form(['!#', 'Boolean(#)'], any),
      form(['# && #', '# || #'], boolean, boolean),
      form(['#.includes(#)', '#.startsWith(#)', '#.endsWith(#)'], string, string),
      form(['ids.includes(#)', 'row.meta.list.includes(#)', 'ids.some((id) => id === #)'], anyNumber),
      form(['words.has(#)', 'row.tags.includes(#)', '[row.word, "9"].includes(#)'], anyString),
    ),
    any: fc.oneof(
      boolean,
      boolean,
      number,
      string,
      maybe,
      form(['# && #', '# || #'], fc.oneof(maybe, wholeLeaf), fc.oneof(boolean, maybe)),
    ),
  };
});

export const expression = fc.oneof(grammar.any, grammar.boolean, grammar.boolean, grammar.number, grammar.string);
