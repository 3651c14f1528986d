// From the text of a JSON Schema to its validator and its shape. An error says where in the text the fault is.
import { parse } from 'lossless-json';
import { invalidModel, ScribeError } from '../model/errors.js';
import { isPlainObject } from '../model/json.js';
import { compileJsonSchema, type Formats } from '../model/json-schema.js';
import type { ComponentSchema } from './component.js';
import { shapeOf } from './shape.js';

/** `where` is the file or the URL. */
export function readSchema(text: string, where: string, formats: Formats | undefined): ComponentSchema {
  const json = parseSchema(text, where);
  try {
    return { text, json, check: compileJsonSchema(json, where, formats), shape: shapeOf(json) };
  } catch (error) {
    const path =
      error instanceof ScribeError && !error.message.includes(' at ') && pathOfQuoted(json, error.message, '#');
    throw path ? new ScribeError(error.code, `${error.message.slice(0, -1)}, at ${path}.`) : error;
  }
}

function parseSchema(text: string, where: string): Record<string, unknown> {
  try {
    // Unlike JSON.parse, this always gives a position, and it refuses a key that is there twice.
    parse(text);
  } catch (error) {
    const [, problem, position] = /^(.*?)(?: at position (\d+))?$/s.exec((error as Error).message) ?? [];
    const lines = text.slice(0, Number(position ?? 0)).split('\n');
    throw invalidModel(
      `${where}:${lines.length}:${(lines.at(-1)?.length ?? 0) + 1}`,
      `it is not valid JSON: ${problem}`,
    );
  }
  const json: unknown = JSON.parse(text);
  if (isPlainObject(json)) return json;
  throw invalidModel(where, 'a schema must be an object');
}

/** Ajv quotes a bad pattern or reference, but does not say where it is. */
function pathOfQuoted(node: unknown, message: string, path: string): string | undefined {
  if (typeof node !== 'object' || node === null) return undefined;
  for (const [key, value] of Object.entries(node)) {
    const quoted = key === 'pattern' ? `/${value}/` : key === '$ref' ? ` ${value} ` : undefined;
    const found =
      quoted && typeof value === 'string' && message.includes(quoted)
        ? `${path}/${key}`
        : pathOfQuoted(value, message, `${path}/${key}`);
    if (found) return found;
  }
  return undefined;
}
