import { type DateOnly, persist, type Serial, sql, type Text, to, type Varchar } from 'scribeql';
import type { Person } from './people.js';
import type { Project } from './projects.js';

export type TicketStatus = 'backlog' | 'started' | 'review' | 'done';
export type TicketPriority = 'low' | 'normal' | 'high' | 'urgent';

/** A bug to fix or a piece of work to do. */
export type Ticket = {
  id: Serial;
  projectId: number;
  title: Varchar<200>;
  description: Text;
  status: TicketStatus;
  priority: TicketPriority;
  reporterId: number;
  assigneeId: number | null;
  dueOn: DateOnly | null;
  createdAt: Date;
  updatedAt: Date;
};

export const Tickets = persist<Ticket>()
  .primaryKey('id')
  .foreignKey('projectId', to<Project>('id'), { onDelete: 'cascade' })
  .foreignKey('reporterId', to<Person>('id'), { inverse: 'reportedTickets' })
  .foreignKey('assigneeId', to<Person>('id'), { inverse: 'assignedTickets', onDelete: 'set null' })
  .indexBy('projectId')
  .indexBy('reporterId')
  .indexBy('assigneeId')
  .defaults({ description: '', status: 'backlog', priority: 'normal', createdAt: sql`now()` })
  .validate({ title: { normalize: 'trim', minLength: 1 }, description: { maxLength: 10_000 } })
  .audit({ updatedAt: 'updatedAt' })
  .versioned()
  .extend((ticket) => ({ ...ticket, isOpen: ticket.status !== 'done' }))
  .access({
    anonymous: { read: { where: { project: { isPublic: { _eq: true } } }, history: false } },
    member: {
      read: true,
      insert: {
        fields: ['projectId', 'title', 'description', 'status', 'priority', 'assigneeId', 'dueOn'],
        preset: (me) => ({ reporterId: me.userId }),
      },
      update: { fields: ['title', 'description', 'status', 'priority', 'assigneeId', 'dueOn'] },
      delete: { where: (ticket, me) => ticket.reporterId === me.userId },
    },
  });
