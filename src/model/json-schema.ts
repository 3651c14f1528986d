// JSON Schema, by Ajv, with formats and defaults.
import { createRequire } from 'node:module';
import { createContext, Script } from 'node:vm';
import type { Ajv, ErrorObject, ValidateFunction } from 'ajv';
import { invalidModel } from './errors.js';
import { isExactNumber, stringifyJson } from './json.js';

export type Formats = Readonly<Record<string, RegExp | ((text: string) => boolean)>>;

interface SchemaProblem {
  readonly path: readonly (string | number)[];
  readonly message: string;
}

// Ajv takes long to load, so only a project with a schema or a format pays for it.
const require = createRequire(import.meta.url);

const DRAFTS = {
  'draft-07': 'ajv',
  'draft-06': 'ajv',
  '2019-09': 'ajv/dist/2019.js',
  '2020-12': 'ajv/dist/2020.js',
};

const shared = new Map<string, Ajv>();

function ajvOf(module: string, formats: Formats | undefined, allErrors = false): Ajv {
  const known = formats ? undefined : shared.get(`${module} ${allErrors}`);
  if (known) return known;
  const ajv: Ajv = new (require(module).default)({
    allErrors,
    useDefaults: true,
    ownProperties: true,
    // The specification lets a schema have keywords of its own. A format that is not known is another matter.
    strict: false,
    logger: {
      log: () => {},
      error: () => {},
      warn: (message: unknown) => {
        if (/^unknown format/.test(String(message))) throw new Error(String(message).replace(' ignored in schema', ''));
      },
    },
    addUsedSchema: false,
  });
  require('ajv-formats').default(ajv);
  for (const [name, format] of Object.entries(formats ?? {})) ajv.addFormat(name, format);
  // Ajv's own compares each item with every other, unless they are all of one scalar type.
  ajv.removeKeyword('uniqueItems').addKeyword({
    keyword: 'uniqueItems',
    type: 'array',
    schemaType: 'boolean',
    errors: false,
    error: { message: 'must NOT have duplicate items' },
    validate: (unique: boolean, items: unknown[]) => !unique || new Set(items.map(canonical)).size === items.length,
  });
  if (!formats) shared.set(`${module} ${allErrors}`, ajv);
  return ajv;
}

/** One text for all values that are equal as JSON. */
function canonical(value: unknown): string {
  if (!isContainer(value)) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(canonical)}]`;
  const keys = Object.keys(value).sort();
  return `{${keys.map((key) => `${JSON.stringify(key)}:${canonical(value[key])}`)}}`;
}

function compile(schema: object, where: string, formats: Formats | undefined, allErrors = false): ValidateFunction {
  // Without an id, Ajv finds no root for `$ref: '#'` in a schema that it does not keep.
  const { $schema = 'draft-07', ...rest } = { $id: 'schema', ...schema } as { $schema?: unknown };
  const module = Object.entries(DRAFTS).find(([draft]) => String($schema).includes(draft))?.[1];
  if (!module)
    throw invalidModel(where, '$schema names a draft that is not supported', `Use ${Object.keys(DRAFTS).join(', ')}.`);
  // Such a schema would give a promise, which looks like a pass.
  if ('$async' in rest) throw invalidModel(where, '$async is not supported');
  const ajv = ajvOf(module, formats, allErrors);
  if (!ajv.validateSchema(rest)) {
    const [{ instancePath = '', message = '' } = {}] = ajv.errors ?? [];
    throw invalidModel(where, `the schema is not valid at #${instancePath}, which ${message}`);
  }
  try {
    return ajv.compile(rest);
  } catch (error) {
    throw invalidModel(where, `the schema is not valid: ${(error as Error).message}`);
  } finally {
    // A shared Ajv would otherwise keep every version of a schema that changes.
    ajv.removeSchema(rest);
  }
}

export function formatTest(format: string, where: string, formats?: Formats): (text: string) => boolean {
  if (!Object.hasOwn(ajvOf('ajv', formats).formats, format))
    throw invalidModel(where, `there is no format ${format}`, 'Use one such as email or uri, or add it to formats.');
  return compile({ type: 'string', format }, where, formats);
}

/** The validator fills the schema's defaults into the value that it is given. `where` names the schema in errors. */
export function compileJsonSchema(
  schema: unknown,
  where: string,
  formats?: Formats,
): (value: unknown) => { value: unknown; problems: SchemaProblem[] } {
  if (typeof schema !== 'object' || schema === null || Array.isArray(schema))
    throw invalidModel(where, 'a schema must be an object');
  const validate = compile(schema, where, formats);
  let validateAll: ValidateFunction | undefined;
  // To list every problem, Ajv goes on past a `maxItems`, a `maxLength` or a branch of `anyOf` that has failed, and a
  // short value can then take hours. So the first problem decides, and the search for the others has a time limit.
  const problemsOf = (value: unknown): SchemaProblem[] => {
    if (validate(value)) return [];
    validateAll ??= compile(schema, where, formats, true);
    const search = validateAll;
    const listed = ({ errors }: ValidateFunction): SchemaProblem[] =>
      (errors ?? []).map((error) => toProblem(error, value));
    return within(SEARCH_MS, () => (search(value) ? undefined : listed(search))) ?? listed(validate);
  };
  return (value) => {
    // Ajv knows only doubles, so it reads a copy, and the exact numbers are what is stored.
    const rounded: unknown = holdsExactNumber(value) ? JSON.parse(stringifyJson(value)) : value;
    const problems = problemsOf(rounded);
    if (rounded !== value) copyDefaults(rounded, value);
    return { value, problems };
  };
}

const SEARCH_MS = 250;

let timed: { readonly script: Script; readonly context: { work?: () => unknown } } | undefined;

/** Nothing, if the work takes longer. Only a script can be stopped in the middle of a loop or a regular expression. */
function within<T>(timeout: number, work: () => T): T | undefined {
  timed ??= { script: new Script('work()'), context: createContext({}) };
  const { script, context } = timed;
  try {
    return script.runInContext(Object.assign(context, { work }), { timeout });
  } catch (error) {
    if (Object(error).code === 'ERR_SCRIPT_EXECUTION_TIMEOUT') return undefined;
    throw error;
  } finally {
    context.work = undefined;
  }
}

function holdsExactNumber(value: unknown): boolean {
  return isExactNumber(value) || (isContainer(value) && Object.values(value).some(holdsExactNumber));
}

function copyDefaults(from: unknown, to: unknown): void {
  if (!isContainer(from) || !isContainer(to)) return;
  for (const [key, item] of Object.entries(from)) {
    if (Object.hasOwn(to, key)) copyDefaults(item, to[key]);
    else to[key] = item;
  }
}

function isContainer(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

function toProblem(
  { instancePath, keyword, params, message = 'is not valid' }: ErrorObject,
  root: unknown,
): SchemaProblem {
  let holder = root;
  const path = instancePath
    .split('/')
    .slice(1)
    .map((escaped) => {
      const key = escaped.replaceAll('~1', '/').replaceAll('~0', '~');
      const isIndex = Array.isArray(holder);
      holder = Object(holder)[key];
      return isIndex ? Number(key) : key;
    });
  if (keyword === 'required') return { path: [...path, params.missingProperty], message: 'is required' };
  const extra = params.additionalProperty ?? params.unevaluatedProperty;
  if (extra !== undefined) return { path: [...path, extra], message: 'is not allowed' };
  if (keyword !== 'enum') return { path, message };
  return {
    path,
    message: `must be one of ${params.allowedValues.map((each: unknown) => JSON.stringify(each)).join(', ')}`,
  };
}
