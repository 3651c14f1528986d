// Reads SQL that a user wrote just far enough to tell its code from its comments and quoted texts.

export interface Token {
  /** `quoted` is a string or a name, or a comment that never ends. `other` is a single character. */
  readonly kind: 'blank' | 'quoted' | 'word' | 'other';
  readonly text: string;
  readonly at: number;
}

const NAME = String.raw`[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*`;

/** Something that closes at a delimiter is matched by its opening only. */
const TOKEN = new RegExp(
  [
    // Recent versions of pg_dump write psql's \restrict, which means nothing to the server.
    String.raw`(?<blank>\s+|--[^\r\n]*|\\(?:un)?restrict [^\n]*)`,
    String.raw`(?<open>/\*|[eE]?'|"|\$(?:${NAME})?\$)`,
    String.raw`(?<word>${NAME}[\w$]*)`,
    '[^]',
  ].join('|'),
  'y',
);

export function* tokensOf(sql: string): Generator<Token> {
  for (let at = 0; at < sql.length; ) {
    TOKEN.lastIndex = at;
    const { 0: start = '', groups: { blank, open, word } = {} } = TOKEN.exec(sql) ?? {};
    const end = open ? endOf(sql, open, at + open.length) : at + start.length;
    const isBlank = blank !== undefined || (open === '/*' && end !== undefined);
    yield { kind: isBlank ? 'blank' : open ? 'quoted' : word ? 'word' : 'other', text: sql.slice(at, end), at };
    at = end ?? sql.length;
  }
}

/** Where a comment or a quoted text ends. One that never does is left for PostgreSQL to complain of. */
function endOf(sql: string, open: string, from: number): number | undefined {
  if (open !== '/*' && open.toUpperCase() !== "E'") {
    const close = sql.indexOf(open, from);
    return close < 0 ? undefined : close + open.length;
  }
  const marks = open === '/*' ? /\/\*|\*\//g : /\\.|''|'/gs;
  marks.lastIndex = from;
  for (let depth = 1, mark = marks.exec(sql); mark; mark = marks.exec(sql)) {
    if (mark[0] === '/*') depth++;
    if ((mark[0] === '*/' || mark[0] === "'") && --depth === 0) return marks.lastIndex;
  }
  return undefined;
}

/** Whether text that follows on the same line would be part of a comment. */
export function endsInComment(sql: string): boolean {
  return sql.includes('--') && [...tokensOf(sql)].at(-1)?.text.startsWith('--') === true;
}

/** The first keyword in lower case, past any comments and brackets. */
export function commandOf(sql: string): string {
  for (const { kind, text } of tokensOf(sql)) if (kind !== 'blank' && text !== '(') return text.toLowerCase();
  return '';
}
