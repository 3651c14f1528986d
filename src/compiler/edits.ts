import MagicString from 'magic-string';
import type ts from './typescript.cjs';

/** The name under which lowered code imports `scribeql/runtime`. */
export const RUNTIME = '__scribe';

export interface Lowered {
  readonly code: string;
  readonly map: string;
}

/** Changes to a file's text. None adds a line. An inner node must be edited before the node around it. */
export class Edits {
  readonly #file: ts.SourceFile;
  readonly #text: MagicString;
  readonly #openers = new Map<number, string>();
  readonly #replacements = new Map<number, { end: number; text: string }>();

  constructor(file: ts.SourceFile) {
    this.#file = file;
    this.#text = new MagicString(file.text);
  }

  before(node: ts.Node, text: string): void {
    const start = node.getStart(this.#file);
    // The space keeps it apart from a keyword, as in `return(a)`.
    this.#openers.set(start, ` ${text}${this.#openers.get(start) ?? ''}`);
  }

  after(node: ts.Node | number, text: string): void {
    this.#text.appendLeft(typeof node === 'number' ? node : node.end, text);
  }

  wrap(node: ts.Node, before: string, after: string): void {
    this.before(node, before);
    this.after(node, after);
  }

  /** Line breaks in the old text stay, so that the lines after it keep their numbers. */
  replace(start: number, end: number, text: string): void {
    this.#replacements.set(start, { end, text: text + this.#file.text.slice(start, end).replace(/[^\n]/g, '') });
  }

  finish(): Lowered {
    const source = this.#file.text;
    // Inserted text has no place in a source map, so an opener replaces the character that it stands before.
    for (const start of new Set([...this.#openers.keys(), ...this.#replacements.keys()])) {
      const { end, text } = this.#replacements.get(start) ?? { end: start + 1, text: source.charAt(start) };
      this.#text.update(start, end, (this.#openers.get(start) ?? '') + text);
    }
    const top = source.startsWith('#!') ? source.indexOf('\n') + 1 : 0;
    this.#text.appendLeft(top, `import * as ${RUNTIME} from 'scribeql/runtime';`);
    const map = this.#text.generateMap({ hires: 'boundary', source: this.#file.fileName, includeContent: true });
    return { code: this.#text.toString(), map: map.toString() };
  }
}
