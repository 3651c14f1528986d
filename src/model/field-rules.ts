// What a field's values must be like, beyond its type.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { compareNumber } from 'lossless-json';
import { type ColumnType, describeType, elementOf, familyOf, isBuiltin } from './column-type.js';
import { invalidModel } from './errors.js';
import { compileJsonSchema, type Formats, formatTest } from './json-schema.js';

const NORMALIZERS = {
  trim: (text: string) => text.trim(),
  lowercase: (text: string) => text.toLowerCase(),
  uppercase: (text: string) => text.toUpperCase(),
};

type Normalizer<Value> = keyof typeof NORMALIZERS | ((value: Value) => Value);
type Bound = number | string | Date;

export interface FieldRules<Value = never> {
  /** Changes the value, in this order, before anything checks it. */
  readonly normalize?: Normalizer<Value> | readonly Normalizer<Value>[];
  /** Characters in a text, items in a list, or bytes. */
  readonly minLength?: number;
  readonly maxLength?: number;
  /** For a number, a date or an instant. Both ends are allowed. */
  readonly min?: Bound;
  readonly max?: Bound;
  readonly pattern?: RegExp;
  /** One of JSON Schema's formats, such as `email`, `uri` or `ipv4`. */
  readonly format?: string;
  /** A validator such as zod's, whose output is what is stored. For a JSON field, also a JSON Schema. */
  readonly schema?: StandardSchemaV1 | Readonly<Record<string, unknown>>;
  /** Formats of your own, for `format` and for the JSON Schema. */
  readonly formats?: Formats;
}

export interface Problem {
  /** From the field down, such as `['address', 'city']`. */
  readonly path: readonly PropertyKey[];
  /** Follows the path in a sentence, such as "must be at least 2". */
  readonly message: string;
}

export type Verdict = { readonly value: unknown; readonly problems: readonly Problem[] };
export type Validator = (value: unknown) => Verdict | Promise<Verdict>;

/** Both functions take a value as collections give it, and never null. */
export interface Validation {
  readonly normalize: (value: unknown) => unknown;
  readonly check: Validator;
  readonly jsonSchema?: Readonly<Record<string, unknown>>;
}

export function isStandardSchema(value: unknown): value is StandardSchemaV1 {
  return typeof Object(value)['~standard']?.validate === 'function';
}

export function standardValidator(schema: StandardSchemaV1): Validator {
  return async (value) => {
    const result = await schema['~standard'].validate(value);
    if (!result.issues) return { value: result.value, problems: [] };
    const problems = result.issues.map(({ message, path = [] }) => ({
      path: Array.from(path, (step) => (typeof step === 'object' ? step.key : step)),
      message: `is not valid: ${message.replace(/\.$/, '')}`,
    }));
    return { value, problems };
  };
}

/** Gives what is wrong with a value, if anything. */
type Test = (value: never) => string | false;

export function compileValidation(rules: FieldRules, type: ColumnType, where: string): Validation {
  const { schema, formats } = rules;
  const applies = (option: keyof FieldRules, fits: boolean): boolean => {
    if (rules[option] === undefined || fits) return rules[option] !== undefined;
    throw invalidModel(where, `${option} does not apply to ${describeType(type)}`);
  };
  const element = elementOf(type);
  const isText = familyOf(element) === 'text';
  const unit = type.kind === 'array' ? 'items' : isText ? 'characters' : isBuiltin(type, 'bytea') && 'bytes';
  const isOrdered = familyOf(element) === 'number' || isBuiltin(element, 'date', 'timestamp', 'timestamptz');

  const ofWhole = (['minLength', 'maxLength'] as const)
    .filter((option) => applies(option, unit !== false))
    .map((option) => lengthTest(option, rules[option], String(unit), where));
  const ofEach = (['min', 'max'] as const)
    .filter((option) => applies(option, isOrdered))
    .map((option) => boundTest(option, rules[option], element, where));
  if (applies('format', isText)) ofEach.push(namedFormat(String(rules.format), formats, where));
  if (applies('pattern', isText)) ofEach.push(patternTest(rules.pattern, where));

  const jsonSchema = !isStandardSchema(schema) && applies('schema', familyOf(type) === 'json') ? schema : undefined;
  const bySchema = isStandardSchema(schema)
    ? standardValidator(schema)
    : jsonSchema && compileJsonSchema(jsonSchema, where, formats);

  const check: Validator = (value) => {
    const failures = (tests: readonly Test[], item: unknown, path: PropertyKey[]): Problem[] =>
      item === null ? [] : tests.flatMap((test) => test(item as never) || []).map((message) => ({ path, message }));
    // A length comes first, so that it bounds the work of a pattern.
    let problems = failures(ofWhole, value, []);
    if (problems.length === 0) {
      problems =
        type.kind === 'array'
          ? (value as unknown[]).flatMap((item, index) => failures(ofEach, item, [index]))
          : failures(ofEach, value, []);
    }
    return problems.length === 0 && bySchema ? bySchema(value) : { value, problems };
  };
  return { normalize: normalizer(rules, type, where), check, jsonSchema };
}

function normalizer({ normalize = [] }: FieldRules, type: ColumnType, where: string): Validation['normalize'] {
  const steps = [normalize].flat().map((step): ((value: never) => unknown) => {
    if (typeof step === 'function') return step;
    if (!Object.hasOwn(NORMALIZERS, step))
      throw invalidModel(where, `there is no normalizer ${step}`, `Use ${Object.keys(NORMALIZERS).join(', ')}.`);
    if (familyOf(elementOf(type)) !== 'text') throw invalidModel(where, `${step} applies only to text`);
    const each = (text: string | null): string | null => text && NORMALIZERS[step](text);
    return type.kind === 'array' ? (items: (string | null)[]) => items.map(each) : each;
  });
  return (value) => steps.reduce((result, step) => (result === null ? null : step(result as never)), value);
}

function lengthTest(option: 'minLength' | 'maxLength', bound: unknown, unit: string, where: string): Test {
  if (!Number.isSafeInteger(bound) || Number(bound) < 0)
    throw invalidModel(where, `${option} must be a whole number from 0`);
  const [sign, words] = option === 'minLength' ? [1, 'at least'] : [-1, 'at most'];
  const message = `must have ${words} ${bound} ${bound === 1 ? unit.slice(0, -1) : unit}`;
  return (value: string | unknown[]) => sign * (lengthOf(value) - Number(bound)) < 0 && message;
}

/** PostgreSQL counts a text's code points. */
function lengthOf(value: string | unknown[]): number {
  return typeof value === 'string' ? value.replace(/[\uD800-\uDBFF]/g, '').length : value.length;
}

function boundTest(option: 'min' | 'max', bound: Bound | undefined, type: ColumnType, where: string): Test {
  const compare = familyOf(type) === 'number' ? compareDecimals : compareMoments;
  if (bound === undefined || compare(bound, bound) !== 0)
    throw invalidModel(where, `${option} is not a value of ${describeType(type)}`);
  const [sign, words] = option === 'min' ? [1, 'at least'] : [-1, 'at most'];
  const message = `must be ${words} ${bound instanceof Date ? bound.toISOString() : bound}`;
  return (value: Bound) => !(sign * compare(value, bound) >= 0) && message;
}

/** Exact, since a bigint or a numeric may have more digits than a double. Anything but a number gives NaN. */
function compareDecimals(a: Bound, b: Bound): number {
  const rough = Number(a) - Number(b);
  if (rough !== 0) return rough;
  const plain = (value: Bound): string =>
    String(value)
      .replace(/^\+/, '')
      .replace(/^(-?)\./, '$10.')
      .replace(/\.(?!\d)/, '');
  return compareNumber(plain(a), plain(b));
}

function compareMoments(a: Bound, b: Bound): number {
  // A time with no zone is read in one fixed zone, whichever the process is in.
  const instant = (value: Bound): number =>
    typeof value === 'string' ? Date.parse(/[T ][\d:.]+$/.test(value) ? `${value}Z` : value) : Number(value);
  return instant(a) - instant(b);
}

function patternTest(pattern: unknown, where: string): Test {
  if (!(pattern instanceof RegExp)) throw invalidModel(where, 'pattern must be a regular expression');
  // With g or y, a test would start where the last one ended.
  const stateless = new RegExp(pattern, pattern.flags.replace(/[gy]/g, ''));
  return (text: string) => !stateless.test(text) && `must match ${stateless}`;
}

function namedFormat(format: string, formats: Formats | undefined, where: string): Test {
  const test = formatTest(format, where, formats);
  return (text: string) => !test(text) && `must be a valid ${format}`;
}
