// Shows statements to the query hook and the debug switch.

import { type DatabaseOptions, type QueryEvent, report } from '../config/options.js';
import type { Step } from '../executor.js';
import type { Answer } from './exchange.js';

export async function tracing(
  steps: readonly Step[],
  host: string,
  options: DatabaseOptions,
  send: () => Promise<Answer[]>,
): Promise<Answer[]> {
  const start = performance.now();
  const show = (answers: readonly Answer[], error?: Error): void => {
    const durationMs = performance.now() - start;
    for (const [index, { text, values }] of steps.entries()) {
      const rows = answers.at(values ? index : -1)?.rows.length ?? 0;
      const event = { text, parameters: values ?? [], durationMs, rows, host, ...(error && { error }) };
      if (options.debug) console.error(debugLine(event));
      // The statement has run, and a write must not seem to have failed. The hook may be async.
      (async () => options.onQuery?.(event))().catch((fault: unknown) => report(options, fault));
    }
  };
  try {
    const answers = await send();
    show(answers);
    return answers;
  } catch (error) {
    show([], error as Error);
    throw error;
  }
}

/** Parameters are left out, because they hold users' data. */
function debugLine({ text, durationMs, rows, error }: QueryEvent): string {
  const outcome = error ? 'failed' : `${rows} ${rows === 1 ? 'row' : 'rows'}`;
  return `sql ${durationMs.toFixed(1)} ms, ${outcome}: ${text.replace(/\s+/g, ' ').trim()}`;
}
