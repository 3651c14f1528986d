import { expect, test } from 'vitest';
import { arrayOf, builtin, catalogType, JSONB, NUMERIC } from '../../src/model/column-type.js';
import { parseJson } from '../../src/model/json.js';
import { encodeValue } from '../../src/model/values.js';

test.each([
  ['a numeric', NUMERIC, (number: string) => number],
  ['a list of numerics', arrayOf(NUMERIC), (number: string) => ['1', number]],
  ['a range of numerics', catalogType('numrange'), (number: string) => `[-1e5,${number})`],
  ['jsonb', JSONB, (number: string) => parseJson(`{"a":[${number}]}`)],
  ['json', builtin('json'), parseJson],
])('%s takes exponents up to 400, and refuses by name those that would swell', (_name, type, holding) => {
  for (const number of ['1e400', '1.5E-400', '9'.repeat(500)])
    expect(encodeValue(type, holding(number), 'amount')).toContain(number);
  for (const number of ['1e401', '1E+131000', '1e-16000']) {
    expect(() => encodeValue(type, holding(number), 'amount')).toThrow(
      /^amount(\[1\])? has a number whose exponent is not from -400 to 400\.$/,
    );
  }
});

test('text in JSON may look like any number', () => {
  expect(encodeValue(JSONB, { '1e999': '1e131000' }, 'facts')).toBe('{"1e999":"1e131000"}');
});
