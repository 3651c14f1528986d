// Variables that look like Scribe's, but that nothing reads.
import { ScribeError } from '../model/errors.js';

const PREFIX = 'SCRIBE_';
const MAX_SLIPS = 2;

/**
 * A slip in a name such as SCRIBE_JWT_AUDIENCE would leave a protection off, so it is an error. Any other name may
 * be another program's, such as those that Kubernetes sets for a service called scribe, so it gets only a warning.
 */
export function warningsOfUnread(env: NodeJS.ProcessEnv, known: ReadonlySet<string>): string[] {
  const unread = Object.keys(env).filter(
    (name) => env[name] && name.toUpperCase().startsWith(PREFIX) && !known.has(name),
  );
  for (const name of unread) {
    const meant = closest(name.toUpperCase(), known);
    if (meant && !env[meant])
      throw new ScribeError('INVALID_SETTING', `There is no setting ${name}.`, { hint: `Did you mean ${meant}?` });
  }
  return unread.map((name) => {
    const bare = name.slice(PREFIX.length);
    return `There is no setting ${name}, so it is ignored.${known.has(bare) ? ` Did you mean ${bare}?` : ''}`;
  });
}

function closest(name: string, known: Iterable<string>): string | undefined {
  const near = [...known].map((each) => ({ each, slips: editDistance(name, each) }));
  return near.filter(({ slips }) => slips <= MAX_SLIPS).sort((a, b) => a.slips - b.slips)[0]?.each;
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    let [diagonal, left] = [i, i + 1];
    row = row.map((above, j) => {
      if (j > 0) left = Math.min(above + 1, left + 1, diagonal + (a[i] === b[j - 1] ? 0 : 1));
      diagonal = above;
      return left;
    });
  }
  return row[b.length] ?? 0;
}
