import { persist, type Serial, sql, type Text, to } from 'scribeql';
import type { Person } from './people.js';
import type { Ticket } from './tickets.js';

/** A remark on a ticket. */
export type Comment = {
  id: Serial;
  ticketId: number;
  authorId: number;
  body: Text;
  createdAt: Date;
};

export const Comments = persist<Comment>()
  .primaryKey('id')
  .foreignKey('ticketId', to<Ticket>('id'), { onDelete: 'cascade' })
  .foreignKey('authorId', to<Person>('id'))
  .indexBy('ticketId')
  .indexBy('authorId')
  .defaults({ createdAt: sql`now()` })
  .validate({ body: { normalize: 'trim', minLength: 1, maxLength: 10_000 } })
  .access({
    anonymous: { read: { where: { ticket: { project: { isPublic: { _eq: true } } } } } },
    member: {
      read: true,
      insert: { fields: ['ticketId', 'body'], preset: (me) => ({ authorId: me.userId }) },
      update: { where: (comment, me) => comment.authorId === me.userId, fields: ['body'] },
      delete: { where: (comment, me) => comment.authorId === me.userId },
    },
  });
