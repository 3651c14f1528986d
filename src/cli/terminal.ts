// Colour and progress. Both are for people, so neither reaches a pipe or a file.
import type { WriteStream } from 'node:tty';
import { styleText } from 'node:util';
import type { Spinner } from 'yocto-spinner';

type Style = 'bold' | 'dim' | 'red' | 'green' | 'yellow' | 'cyan';

/** `hasColors` honours NO_COLOR and TERM=dumb. */
export function usesColor(stream: WriteStream): boolean {
  return stream.isTTY === true && stream.hasColors();
}

export function paint(style: Style, text: string, stream: WriteStream = process.stdout): string {
  return usesColor(stream) ? styleText(style, text, { validateStream: false }) : text;
}

export function warn(text: string): void {
  console.error(paint('yellow', text, process.stderr));
}

let spinner: Spinner | undefined;

/** Shows `label` and the seconds gone by while `work` runs, below whatever it prints. */
export async function withProgress<T>(label: string, work: () => Promise<T>): Promise<T> {
  if (!process.stderr.isTTY || process.env.TERM === 'dumb' || spinner) return work();
  const { default: createSpinner } = await import('yocto-spinner');
  const shown = createSpinner({ text: label }).start();
  spinner = shown;
  const started = Date.now();
  const clock = setInterval(() => {
    shown.text = `${label} ${paint('dim', `${Math.round((Date.now() - started) / 1000)} s`, process.stderr)}`;
  }, 1000);
  try {
    return await work();
  } finally {
    clearInterval(clock);
    shown.stop();
    spinner = undefined;
  }
}

/** Takes the progress line away while `work` has the terminal, as a question does. */
export async function withoutProgress<T>(work: () => Promise<T>): Promise<T> {
  spinner?.stop();
  return work().finally(() => spinner?.start());
}
