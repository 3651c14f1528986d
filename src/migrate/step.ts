import type { QualifiedName } from '../model/table.js';
import { qualified } from '../sql/quote.js';

export interface Step {
  /** One line, in the imperative. */
  readonly description: string;
  /** One or more statements, with no final semicolon. */
  readonly sql: string;
  readonly loss?: Loss;
  readonly obstacle?: Obstacle;
  /** An enum label that it adds. PostgreSQL lets nothing use that until it is committed. */
  readonly newLabel?: { readonly type: QualifiedName; readonly label: string };
  /** A versioned table whose triggers it removes. */
  readonly pauses?: QualifiedName;
  /** Whether it changes only Scribe's own objects. */
  readonly bookkeeping?: boolean;
}

/** How a step may lose data. Its names are those from before any step has run. */
export interface Loss {
  /** Names it among the losses to hold back. A step with no id cannot be left out of its plan. */
  readonly id?: string;
  readonly table: QualifiedName;
  /** Counts the rows at stake. */
  readonly count: string;
  /** Whether something is lost even with no such rows. */
  readonly evenIfEmpty?: boolean;
}

/** Rows that make a step impossible. */
export interface Obstacle {
  readonly count: string;
  /** What is wrong with them, as it follows "3 rows". */
  readonly problem: string;
  readonly hint: string;
}

/** Steps as a script that psql can run. */
export function renderSteps(steps: readonly Step[]): string {
  return steps.map(({ description, sql }) => `-- ${description.replace(/[\r\n]/g, ' ')}\n${sql};\n`).join('\n');
}

/** The steps that have to be committed before the others can run. Usually there are none. */
export function stepsToCommitFirst(steps: readonly Step[]): Step[] {
  const labelSteps = steps.filter((step) => step.newLabel);
  if (labelSteps.length === 0) return [];
  // A label is used in a literal, perhaps of an array, or by a conversion to its type. A false alarm is harmless.
  const pieces = (text: string): string[] => text.split(/['"\\{},]/).map((piece) => piece.trim());
  const rest = steps.flatMap((step) => (step.newLabel || step.bookkeeping ? [] : step.sql)).join('\n');
  const mentioned = new Set(pieces(rest));
  const isUsed = ({ newLabel }: Step): boolean =>
    newLabel !== undefined &&
    (rest.includes(`::${qualified(newLabel.type)}`) ||
      pieces(newLabel.label).every((piece) => !piece || mentioned.has(piece)));
  return labelSteps.some(isUsed) ? labelSteps : [];
}
