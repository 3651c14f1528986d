// The difference between two results, as JSON Patch (RFC 6902).
import { diffArrays } from 'diff';
import { isPlainObject, parseJson, stringifyJson } from '../model/json.js';

export type Patch = ({ op: 'add' | 'replace'; path: string; value: unknown } | { op: 'remove'; path: string })[];

/** Past this many insertions and removals a list is sent whole, which bounds the time that a diff takes. */
const MAX_EDITS = 200;
/** Each level is written out to be compared, so a value deeper than this is sent whole. */
const MAX_DEPTH = 32;

/** Subscribers that share a result ask for the same patch one after another. */
let latest: { before: string; after: string; patch: Patch | undefined } | undefined;

/** Gives nothing if the patch would be no shorter than the new result. */
export function patchBetween(before: string, after: string): Patch | undefined {
  if (latest?.before !== before || latest.after !== after) {
    latest = { before, after, patch: shorterPatch(before, after) };
  }
  return latest.patch;
}

function shorterPatch(before: string, after: string): Patch | undefined {
  try {
    const patch = difference(parseJson(before), parseJson(after), '');
    return stringifyJson(patch).length < after.length ? patch : undefined;
  } catch (error) {
    // PostgreSQL stores JSON that is too deep for this stack.
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

function difference(before: unknown, after: unknown, path: string): Patch {
  if (before === after) return [];
  const descends = path.split('/').length <= MAX_DEPTH;
  if (descends && Array.isArray(before) && Array.isArray(after)) return listDifference(before, after, path);
  if (descends && isPlainObject(before) && isPlainObject(after) && haveSameKeys(before, after)) {
    return Object.keys(after).flatMap((key) =>
      difference(before[key], after[key], `${path}/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`),
    );
  }
  return stringifyJson(before) === stringifyJson(after) ? [] : [{ op: 'replace', path, value: after }];
}

/** A path through `__proto__` would be a danger to a client's patch library, so such an object is sent whole. */
function haveSameKeys(before: object, after: object): boolean {
  const [old, keys] = [Object.keys(before), Object.keys(after)];
  return old.length === keys.length && keys.every((key, index) => key === old[index] && key !== '__proto__');
}

function listDifference(before: unknown[], after: unknown[], path: string): Patch {
  const texts = (items: unknown[]): string[] => items.map((item) => stringifyJson(item));
  const runs = diffArrays(texts(before), texts(after), { maxEditLength: MAX_EDITS });
  if (!runs) return [{ op: 'replace', path, value: after }];

  const parts: Patch[] = [];
  let [from, to, removed] = [0, 0, 0];
  const dropRemoved = (): void => {
    for (; removed > 0; removed--, from++) parts.push([{ op: 'remove', path: `${path}/${to}` }]);
  };
  for (const run of runs) {
    if (run.removed) {
      removed += run.count;
    } else if (run.added) {
      for (let left = run.count; left > 0; left--, to++) {
        // An item that takes another's place is most likely the same row, changed.
        const replaces = removed > 0;
        if (replaces) removed--;
        parts.push(
          replaces
            ? difference(before[from++], after[to], `${path}/${to}`)
            : [{ op: 'add', path: `${path}/${to}`, value: after[to] }],
        );
      }
    } else {
      dropRemoved();
      from += run.count;
      to += run.count;
    }
  }
  dropRemoved();
  return parts.flat();
}
