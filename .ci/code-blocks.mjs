// The code in a Markdown page: its fenced blocks, and the `<!-- ts … -->` comments that readers do not see.
const BLOCK = /^```(?<language>\w+) *(?<name>\S*)\n(?<shown>[\s\S]*?)^```$|^<!-- ts\s(?<hidden>[\s\S]*?)-->$/gm;

/** `name` is the word after the language, such as a file's path. `line` is where the code starts. */
export function codeBlocks(markdown) {
  return [...markdown.matchAll(BLOCK)].map(({ index, 0: whole, groups: { language, name, shown, hidden } }) => {
    const code = shown ?? hidden;
    const line = markdown.slice(0, index + whole.lastIndexOf(code)).split('\n').length;
    return { language: language ?? 'ts', name: name || undefined, code, line, isHidden: shown === undefined };
  });
}
