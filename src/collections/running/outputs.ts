// What accessors ask PostgreSQL for.
import { type Field, firstRow, ordered, type Relation } from '../../query/relation.js';
import type { Output } from '../../query/tree.js';

export function listOutput(relation: Relation): Output {
  return { kind: 'list', query: ordered(relation), item: rowOutput(relation) };
}

export function oneOutput(relation: Relation): Output {
  return { kind: 'one', query: firstRow(relation), item: rowOutput(relation) };
}

function rowOutput({ fields }: Relation): Output {
  const shown = [...fields].filter(([, field]) => !field.private);
  return { kind: 'object', entries: shown.map(([name, field]) => [name, fieldOutput(field)]) };
}

function fieldOutput(field: Field): Output {
  if (field.kind === 'value') return { kind: 'value', expr: field.expr };
  return field.many ? listOutput(field.relation) : oneOutput(field.relation);
}
