// Values that arrive as PostgreSQL's text for them, in a header or a claim.
import { badInput } from './errors.js';
import { parseJson } from './json.js';

export const TEXT_FORMS = ['list', 'boolean', 'json'] as const;

export type TextForm = (typeof TEXT_FORMS)[number];

export function readText(text: string, form: TextForm, path: string): unknown {
  switch (form) {
    case 'list':
      return readList(text.trim(), path);
    case 'boolean':
      if (/^(t|true|y|yes|on|1)$/i.test(text.trim())) return true;
      if (/^(f|false|n|no|off|0)$/i.test(text.trim())) return false;
      throw badInput(path, 'must be true or false');
    case 'json':
      try {
        return parseJson(text);
      } catch {
        throw badInput(path, 'must be JSON');
      }
  }
}

/** The parser in `pg` reads only PostgreSQL's own output: it would keep the space in `{a, b}`, and accept `a`. */
function readList(text: string, path: string): (string | null)[] {
  if (/^\{\s*\}$/.test(text)) return [];
  const item = /(?:\s*"((?:[^"\\]|\\.)*)"\s*|([^{}",\\]+))(?:,(?!$)|\}$)/sy;
  const items: (string | null)[] = [];
  item.lastIndex = 1;
  do {
    const [, quoted, bare = ''] = (text.startsWith('{') && item.exec(text)) || [];
    if (quoted === undefined && bare.trim() === '') throw badInput(path, 'must be a list, such as {1,2}');
    items.push(quoted?.replace(/\\(.)/gs, '$1') ?? (/^null$/i.test(bare.trim()) ? null : bare.trim()));
  } while (item.lastIndex < text.length);
  return items;
}
