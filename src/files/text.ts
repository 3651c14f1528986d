import { readFileSync } from 'node:fs';
import { ScribeError } from '../model/errors.js';

/** A text file as people really save it: UTF-8 or UTF-16, with or without a byte-order mark. Lines end in `\n`. */
export function readTextFile(path: string): string {
  const bytes = readFileSync(path);
  try {
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes).replace(/\r\n?/g, '\n');
  } catch (error) {
    // A legacy code page cannot be told from another, and a guess would change the text silently.
    const lines = new TextDecoder().decode(bytes).split('\n');
    const line = lines.findIndex((text) => text.includes('\uFFFD')) + 1;
    throw new ScribeError('INVALID_PROJECT', `${path}:${line} is not UTF-8 or UTF-16 text.`, {
      hint: 'Save the file as UTF-8.',
      cause: error,
    });
  }
}

function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return 'utf-8';
}
