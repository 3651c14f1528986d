// What validation found, as the error that a caller gets.
import { ScribeError } from './errors.js';
import type { Problem } from './field-rules.js';

export interface Issue {
  /** The argument at fault, such as `objects[1].email`. */
  readonly path: string;
  readonly message: string;
}

/** A caller chooses the keys of its JSON, and each is repeated in every issue beneath it. */
const LONGEST_KEY = 100;

export function issuesAt(path: string, problems: readonly Problem[]): Issue[] {
  const step = (whole: PropertyKey): string => {
    const key = typeof whole === 'string' && whole.length > LONGEST_KEY ? `${whole.slice(0, LONGEST_KEY)}…` : whole;
    return typeof key === 'string' && /^[A-Za-z_$][\w$]*$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`;
  };
  return problems.map((problem) => {
    const at = path + problem.path.map(step).join('');
    return { path: at, message: `${at} ${problem.message}.` };
  });
}

const MOST_ISSUES = 1000;
const MOST_IN_MESSAGE = 10;

export function assertNoIssues(issues: readonly Issue[]): void {
  const [first] = issues;
  if (!first) return;
  const messages = issues.slice(0, MOST_IN_MESSAGE).map(({ message }) => message);
  if (issues.length > MOST_IN_MESSAGE) messages.push(`${issues.length} problems were found.`);
  throw new ScribeError('BAD_USER_INPUT', messages.join(' '), {
    details: { argument: first.path, issues: issues.slice(0, MOST_ISSUES) },
  });
}
