// JSON Schema, by Ajv, with formats and defaults.
import { createRequire } from 'node:module';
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

function ajvOf(module: string, formats: Formats | undefined): Ajv {
  const known = formats ? undefined : shared.get(module);
  if (known) return known;
  const ajv: Ajv = new (require(module).default)({
    allErrors: true,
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
  if (!formats) shared.set(module, ajv);
  return ajv;
}

function compile(schema: object, where: string, formats: Formats | undefined): ValidateFunction {
  // Without an id, Ajv finds no root for `$ref: '#'` in a schema that it does not keep.
  const { $schema = 'draft-07', ...rest } = { $id: 'schema', ...schema } as { $schema?: unknown };
  const module = Object.entries(DRAFTS).find(([draft]) => String($schema).includes(draft))?.[1];
  if (!module)
    throw invalidModel(where, '$schema names a draft that is not supported', `Use ${Object.keys(DRAFTS).join(', ')}.`);
  // Such a schema would give a promise, which looks like a pass.
  if ('$async' in rest) throw invalidModel(where, '$async is not supported');
  const ajv = ajvOf(module, formats);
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
  return (value) => {
    // Ajv knows only doubles, so it reads a copy, and the exact numbers are what is stored.
    const rounded: unknown = holdsExactNumber(value) ? JSON.parse(stringifyJson(value)) : value;
    const problems = validate(rounded) ? [] : (validate.errors ?? []).map((error) => toProblem(error, rounded));
    if (rounded !== value) copyDefaults(rounded, value);
    return { value, problems };
  };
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
