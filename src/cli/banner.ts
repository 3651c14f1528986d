// What `scribe dev` says once it is serving.
import type { Step } from '../migrate/step.js';
import { paint } from './terminal.js';

/** A first start takes a step for every table, key and index, which would push the URLs off the screen. Tables go first. */
const MOST_STEPS = 8;

export interface Started {
  /** By what each one serves. */
  readonly urls: Readonly<Record<string, string>>;
  readonly database: string;
  readonly tables: number;
  readonly applied: readonly Step[];
  /** The seed file, if it ran. */
  readonly seeded: string | undefined;
  readonly sdlFiles: readonly string[];
}

export function banner({ urls, database, tables, applied, seeded, sdlFiles }: Started): string {
  const isMinor = (line: string): number => Number(!/^\w+ (table|column) /.test(line));
  const steps = stepLines(applied).sort((one, other) => isMinor(one) - isMinor(other));
  const rest = steps.length - MOST_STEPS;
  const shown = rest > 1 ? [...steps.slice(0, MOST_STEPS), `and ${rest} more steps`] : steps;
  const synced = `${tables} ${tables === 1 ? 'table' : 'tables'}${steps.length === 0 ? ', with nothing to change' : ''}`;
  const rows = [
    ['Database', [database]],
    ['Synced', [synced, ...shown.map((line) => paint('dim', line))]],
    ['Seeded', seeded ? [`from ${seeded}`] : []],
    ['SDL', sdlFiles],
    ...Object.entries(urls).map(([name, url]) => [name, [paint('cyan', url)]] as const),
  ] as const;
  const width = Math.max(...rows.map(([name]) => name.length)) + 2;
  const lines = rows.flatMap(([name, values]) =>
    values.map((value, index) => `  ${(index === 0 ? `${name}:` : '').padEnd(width)}${value}`),
  );
  const footer = paint('dim', 'A caller with no credentials is the admin here. Save a model to reload; Ctrl-C stops.');
  return ['', `  ${paint('bold', 'Scribe')} ${paint('green', 'is ready')}`, '', ...lines, '', `  ${footer}`, ''].join(
    '\n',
  );
}

/** The steps that changed the user's own tables. */
export function stepLines(applied: readonly Step[]): string[] {
  return applied.filter((step) => !step.bookkeeping).map((step) => step.description);
}
