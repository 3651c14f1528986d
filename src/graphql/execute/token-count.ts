const WORD = /[\w.+-]+/y;
const LINE = /[^\r\n]*/y;

/** Whether a document surely has more tokens than this. It is several times faster than parsing that many. */
export function hasMoreTokens(source: string, most: number): boolean {
  if (source.length <= most) return false;
  let count = 0;
  for (let index = 0; index < source.length && count <= most; ) {
    const character = source.charAt(index);
    if (character > ' ' && character !== ',' && character !== '#') count++;
    index = character === '"' ? endOfString(source, index) : endOfMatch(character === '#' ? LINE : WORD, source, index);
  }
  return count > most;
}

function endOfMatch(pattern: RegExp, source: string, start: number): number {
  pattern.lastIndex = start;
  return pattern.test(source) ? pattern.lastIndex : start + 1;
}

function endOfString(source: string, start: number): number {
  const quote = source.startsWith('"""', start) ? '"""' : '"';
  let index = start + quote.length;
  while (index < source.length && !source.startsWith(quote, index)) {
    // In a block string, a backslash escapes only the closing quotes.
    const escaped =
      source[index] !== '\\' ? 0 : quote === '"' ? 1 : source.startsWith(quote, index + 1) ? quote.length : 0;
    index += 1 + escaped;
  }
  return index + quote.length;
}
