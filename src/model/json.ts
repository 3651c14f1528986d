import { isSafeNumber, LosslessNumber } from 'lossless-json';

/** A JSON number with more digits than a double holds, kept as its text. */
export type ExactNumber = LosslessNumber;

export function isExactNumber(value: unknown): value is ExactNumber {
  return value instanceof LosslessNumber;
}

/** The number that `text` spells, or an exact number if a double would round it. */
export function exactNumber(text: string): number | ExactNumber {
  return isSafeNumber(text) ? Number(text) : new LosslessNumber(text);
}

const MAY_ROUND = /\d[\d.]{15}|\d[eE][+-]?\d{3}/;

/** `JSON.parse`, except that no number is rounded. */
export function parseJson(text: string): unknown {
  const parsed: unknown = JSON.parse(text);
  if (!MAY_ROUND.test(text)) return parsed;

  // Long numbers are swapped for marked strings and back, which leaves all else (such as `__proto__`) to JSON.parse.
  const mark = `${crypto.randomUUID()}:`;
  const parts: string[] = [];
  let [copied, inString] = [0, false];
  for (const { 0: token, index } of text.matchAll(/\\.|"|-?\d[\d.eE+-]*/g)) {
    if (token === '"') inString = !inString;
    if (token === '"' || inString || isSafeNumber(token)) continue;
    parts.push(text.slice(copied, index), `"${mark}${token}"`);
    copied = index + token.length;
  }
  if (parts.length === 0) return parsed;
  const swapped = parts.join('') + text.slice(copied);
  return JSON.parse(swapped, (_key, value) =>
    typeof value === 'string' && value.startsWith(mark) ? new LosslessNumber(value.slice(mark.length)) : value,
  );
}

/** `JSON.stringify`, except that exact numbers and bigints keep their digits. `inspect` sees every key and value. */
export function stringifyJson(value: unknown, inspect?: (key: string, value: unknown) => void): string {
  let mark: string | undefined;
  const text = JSON.stringify(value, (key, item) => {
    inspect?.(key, item);
    if (typeof item !== 'bigint' && !(item instanceof LosslessNumber)) return item;
    mark ??= `${crypto.randomUUID()}:`;
    return `${mark}${item}`;
  });
  return mark === undefined ? text : text.replace(new RegExp(`"${mark}([^"]*)"`, 'g'), '$1');
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || prototype === Object.prototype;
}
