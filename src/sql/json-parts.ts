// The selected parts of a jsonb value, as JSON text.
import type { JsonPart } from '../query/tree.js';
import { literal } from './quote.js';
import type { StatementBuilder } from './statement.js';

/** SQL that gives JSON text and never null. */
export function renderPart(json: string, part: JsonPart, statement: StatementBuilder): string {
  const ifKind = (kind: string, text: string): string =>
    `CASE WHEN jsonb_typeof(${json}) = ${literal(kind)} THEN ${text} ELSE 'null' END`;
  switch (part.kind) {
    case 'literal':
      return `${literal(JSON.stringify(part.value))}::text`;
    case 'whole':
      return part.expected ? ifKind(part.expected, `${json}::text`) : `coalesce(${json}::text, 'null')`;
    case 'property':
      return renderPart(`(${json} -> ${literal(part.name)}::text)`, part.part, statement);
    case 'list': {
      const alias = statement.alias();
      const item = renderPart(`${alias}.value`, part.item, statement);
      const items = `SELECT string_agg(${item}, ',' ORDER BY ${alias}.position) FROM jsonb_array_elements(${json}) WITH ORDINALITY AS ${alias}(value, position)`;
      return ifKind('array', `concat('[', (${items}), ']')`);
    }
    case 'object': {
      const entries = part.entries.map(
        ([key, value]) => `${literal(`${JSON.stringify(key)}:`)}::text || ${renderPart(json, value, statement)}`,
      );
      return ifKind('object', `concat('{', array_to_string(ARRAY[${entries.join(', ')}]::text[], ','), '}')`);
    }
  }
}
