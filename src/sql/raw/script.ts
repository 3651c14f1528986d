// SQL that may hold several statements.
import { commandOf, tokensOf } from './tokens.js';

export interface ScriptStatement {
  readonly sql: string;
  /** The line that it starts on, from 1. */
  readonly line: number;
  /** Its first few keywords, in upper case. */
  readonly command: string;
}

/** Splits a script at the semicolons that end its statements, as psql does. */
export function splitStatements(script: string): ScriptStatement[] {
  const statements: ScriptStatement[] = [];
  let start: number | undefined;
  let words: string[] = [];
  let depth = 0;
  let line = 1;
  let counted = 0;
  const finish = (end: number): void => {
    if (start === undefined) return;
    for (; counted < start; counted++) if (script[counted] === '\n') line++;
    statements.push({ sql: script.slice(start, end), line, command: words.join(' ') });
    [start, words] = [undefined, []];
  };

  for (const { kind, text: token, at } of tokensOf(script)) {
    if (token === ';' && depth === 0) finish(at);
    else if (kind !== 'blank') start ??= at;

    const keyword = kind === 'word' && token.toUpperCase();
    if (keyword && words.length < 4) words.push(keyword);
    // A routine's BEGIN ATOMIC body holds semicolons, and closes with the same END as a CASE.
    const inRoutine = keyword && /^CREATE (OR REPLACE )?(FUNCTION|PROCEDURE)\b/.test(words.join(' '));
    if (token === '(' || (inRoutine && (keyword === 'ATOMIC' || keyword === 'CASE'))) depth++;
    if (token === ')' || (inRoutine && keyword === 'END')) depth = Math.max(0, depth - 1);
  }
  finish(script.length);
  return statements;
}

export function endsTransaction({ command }: ScriptStatement): boolean {
  return /^(COMMIT|END|ABORT|PREPARE TRANSACTION|ROLLBACK(?!( \w+)? TO))\b/.test(command);
}

/** Whether it changes a setting, or the role, for longer than its transaction. It cannot see into a function. */
export function altersSession(sql: string): boolean {
  if (/set_config\b[^;]*\bfalse\b/i.test(sql)) return true;
  // Most SQL is one ordinary statement, which need not be read to its end.
  if (!sql.includes(';') && !/^(set|reset|discard)$/.test(commandOf(sql))) return false;
  return splitStatements(sql).some(({ command }) =>
    /^(SET(?! (LOCAL|TRANSACTION|CONSTRAINTS)\b)|RESET|DISCARD)\b/.test(command),
  );
}
