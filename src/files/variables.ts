// Reads environment variables by kind, and remembers their names, so that one that nothing reads can be reported.
import { ScribeError } from '../model/errors.js';

const FLAGS: Readonly<Record<string, boolean>> = { true: true, 1: true, false: false, 0: false };

/** Each method gives nothing for a variable that is unset or empty, and throws for a wrong value. */
export class Variables {
  /** Every name that has been asked for. */
  readonly names = new Set<string>();

  constructor(private readonly env: NodeJS.ProcessEnv = process.env) {}

  text(name: string): string | undefined {
    this.names.add(name);
    return this.env[name] || undefined;
  }

  count(name: string, least = 1, most?: number): number | undefined {
    const text = this.text(name);
    return text === undefined ? undefined : wholeNumber(name, text, least, most);
  }

  choice<T extends string>(name: string, choices: readonly T[]): T | undefined {
    const text = this.text(name);
    const chosen = choices.find((choice) => choice === text?.trim().toLowerCase());
    if (chosen !== undefined || text === undefined) return chosen;
    throw wrongValue(name, `one of ${choices.join(', ')}`, text);
  }

  /** Some of the choices, with commas between them. */
  choices<T extends string>(name: string, choices: readonly T[]): T[] | undefined {
    const text = this.text(name);
    return text?.split(',').map((word) => {
      const chosen = choices.find((choice) => choice === word.trim().toLowerCase());
      if (chosen !== undefined) return chosen;
      throw wrongValue(name, `some of ${choices.join(', ')}, with commas between them`, text);
    });
  }

  flag(name: string): boolean | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    const word = text.trim().toLowerCase();
    if (Object.hasOwn(FLAGS, word)) return FLAGS[word];
    throw wrongValue(name, 'true or false', text);
  }
}

export function wholeNumber(name: string, text: string, least: number, most = Number.MAX_SAFE_INTEGER): number {
  const value = /^\s*\d+\s*$/.test(text) ? Number(text) : Number.NaN;
  if (value >= least && value <= most) return value;
  const range = most === Number.MAX_SAFE_INTEGER ? `${least} or more` : `from ${least} to ${most}`;
  throw wrongValue(name, `a whole number, ${range}`, text);
}

export function wrongValue(name: string, expected: string, text: string): ScribeError {
  return new ScribeError('INVALID_SETTING', `${name} must be ${expected}, but it is ${JSON.stringify(text)}.`);
}
