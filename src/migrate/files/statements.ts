export interface ScriptStatement {
  readonly sql: string;
  /** The line that it starts on, from 1. */
  readonly line: number;
  /** Its first few keywords, in upper case. */
  readonly command: string;
}

const NAME = String.raw`[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*`;

/** Something that closes at a delimiter is matched by its opening only. */
const TOKEN = new RegExp(
  [
    // Recent versions of pg_dump write psql's \restrict, which means nothing to the server.
    String.raw`(?<blank>\s+|--[^\n]*|\\(?:un)?restrict [^\n]*)`,
    String.raw`(?<open>/\*|[eE]?'|"|\$(?:${NAME})?\$)`,
    String.raw`(?<word>${NAME}[\w$]*)`,
    '[^]',
  ].join('|'),
  'y',
);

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

  for (let at = 0; at < script.length; ) {
    TOKEN.lastIndex = at;
    const { 0: token = '', groups: { blank, open, word } = {} } = TOKEN.exec(script) ?? {};
    const end = open ? endOf(script, open, at + open.length) : at + token.length;
    if (token === ';' && depth === 0) finish(at);
    else if (!blank && (open !== '/*' || end === undefined)) start ??= at;

    const keyword = word?.toUpperCase();
    if (keyword && words.length < 4) words.push(keyword);
    // A routine's BEGIN ATOMIC body holds semicolons, and closes with the same END as a CASE.
    const inRoutine = keyword && /^CREATE (OR REPLACE )?(FUNCTION|PROCEDURE)\b/.test(words.join(' '));
    if (token === '(' || (inRoutine && (keyword === 'ATOMIC' || keyword === 'CASE'))) depth++;
    if (token === ')' || (inRoutine && keyword === 'END')) depth = Math.max(0, depth - 1);
    at = end ?? script.length;
  }
  finish(script.length);
  return statements;
}

/** Where a comment or a quoted text ends. One that never does is left for PostgreSQL to complain of. */
function endOf(script: string, open: string, from: number): number | undefined {
  if (open !== '/*' && open.toUpperCase() !== "E'") {
    const close = script.indexOf(open, from);
    return close < 0 ? undefined : close + open.length;
  }
  const marks = open === '/*' ? /\/\*|\*\//g : /\\.|''|'/gs;
  marks.lastIndex = from;
  for (let depth = 1, mark = marks.exec(script); mark; mark = marks.exec(script)) {
    if (mark[0] === '/*') depth++;
    if ((mark[0] === '*/' || mark[0] === "'") && --depth === 0) return marks.lastIndex;
  }
  return undefined;
}
