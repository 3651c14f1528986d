import { hash } from 'node:crypto';

const SLOTS = 2 ** 14;

/** Tells a text that comes again from one that comes once, in a fixed 64 KB. It may forget, when two share a slot. */
export class Sightings {
  #marks: Uint32Array | undefined;

  /** Notes the text, and gives whether it had been noted before. */
  hasSeen(text: string): boolean {
    this.#marks ??= new Uint32Array(SLOTS);
    const digest = hash('sha256', text);
    const [slot, mark] = [Number.parseInt(digest.slice(0, 8), 16) % SLOTS, Number.parseInt(digest.slice(8, 16), 16)];
    const wasSeen = this.#marks[slot] === mark;
    this.#marks[slot] = mark;
    return wasSeen;
  }
}
