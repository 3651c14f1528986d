/** Thrown with the reason that a part of the metadata cannot be translated exactly. */
export class Omission extends Error {}

/** What `translate` gives, as a list of one. If it cannot, the list is empty, and a note says why. */
export function orOmitted<T>(what: string, notes: string[], translate: () => T): T[] {
  try {
    return [translate()];
  } catch (error) {
    if (!(error instanceof Omission)) throw error;
    notes.push(`Left out ${what}: ${error.message}.`);
    return [];
  }
}
