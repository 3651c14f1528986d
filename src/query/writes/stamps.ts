// What the server adds to a write that the rules have allowed: audit fields, and the mark of a soft delete.
import { type Column, findColumn, type Table } from '../../model/table.js';
import { whenKnown } from '../deferred.js';
import { parameter } from '../expr.js';
import { isLive } from '../relation.js';
import { deletionColumn } from '../relations/soft-delete.js';
import { asText, SESSION } from '../roles/role.js';
import type { Expr, Write } from '../tree.js';
import { overlay } from './assignments.js';

export function isSoft(write: Write): boolean {
  return write.kind === 'delete' && write.target.table.softDelete !== undefined && !write.purges;
}

export function stamped(write: Write): Write {
  const { target } = write;
  const { audit } = target.table;
  if (write.kind === 'delete' && isSoft(write)) {
    const column = deletionColumn(target);
    const where = target.includesDeleted ? [...write.where, isLive(target, column)] : write.where;
    return stamped({ kind: 'update', target, where, set: new Map([[column, now(column)]]), checks: [] });
  }
  if (!audit || write.kind === 'delete') return write;
  const changed = new Map(stamps(target.table, audit.updatedAt, audit.updatedBy));
  if (write.kind === 'update') return { ...write, set: overlay(write.set, changed) };
  const created = new Map([...stamps(target.table, audit.createdAt, audit.createdBy), ...changed]);
  const { rows, onConflict } = write;
  return {
    ...write,
    rows: rows.map((row) => overlay(row, created)),
    onConflict: onConflict && { ...onConflict, set: new Map([...(onConflict.set ?? []), ...changed]) },
  };
}

const USER_ID = whenKnown(SESSION, (session) => asText(Object(session).userId ?? null));

function stamps(table: Table, at = '', by = ''): [Column, Expr][] {
  const [time, user] = [findColumn(table, at), findColumn(table, by)];
  return [
    ...(time ? [[time, now(time)] satisfies [Column, Expr]] : []),
    ...(user
      ? [[user, parameter(USER_ID, user.type, `The session's userId, for ${by},`)] satisfies [Column, Expr]]
      : []),
  ];
}

/** As a parameter, PostgreSQL reads this as the start of each transaction, and it can travel in an array of rows. */
function now({ type, field }: Column): Expr {
  return parameter('now', type, field);
}
