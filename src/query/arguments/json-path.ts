import { arrayOf, builtin, isBuiltin, TEXT } from '../../model/column-type.js';
import { badInput } from '../../model/errors.js';
import { whenKnown } from '../deferred.js';
import { binary, call, comparable, fixedText, parameter } from '../expr.js';
import type { Expr } from '../tree.js';

const STEP = /\.?([^.[\]"'$][^.[\]"']*)|\.?\[(?:(-?\d+)|"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)')\]/y;

/** The keys in a path such as `$.address.lines[0]` or `["a key"]`. The `$` is optional. */
export function parseJsonPath(path: unknown, argument: string): string[] {
  const invalid = (): Error => badInput(argument, 'must be a JSON path, such as $.address.lines[0]');
  if (typeof path !== 'string') throw invalid();
  const keys: string[] = [];
  let position = path.startsWith('$') ? 1 : 0;
  while (position < path.length) {
    STEP.lastIndex = position;
    const [whole, name, index, doubleQuoted, singleQuoted] = STEP.exec(path) ?? [];
    if (whole === undefined) throw invalid();
    keys.push(name ?? index ?? (doubleQuoted ?? singleQuoted ?? '').replace(/\\(.)/g, '$1'));
    position += whole.length;
  }
  return keys;
}

function keysOf(path: unknown, argument: string): Expr {
  return parameter(
    whenKnown(path, (known) => parseJsonPath(known, argument)),
    arrayOf(TEXT),
    argument,
  );
}

export function jsonAt(json: Expr, path: unknown, argument: string): Expr {
  const type = builtin(isBuiltin(json.type, 'json') ? 'json' : 'jsonb');
  return { ...binary(json, '#>', keysOf(path, argument), type), nullable: true };
}

/** The value at a path, for comparing: JSON's null counts as a missing value. */
export function comparableAt(json: Expr, path: unknown, argument: string): Expr {
  const value = jsonAt(comparable(json), path, argument);
  return call('nullif', [value, fixedText('null', value.type)], value.type);
}

export function textAt(json: Expr, path: unknown, argument: string): Expr {
  return { ...binary(json, '#>>', keysOf(path, argument), TEXT), nullable: true };
}
