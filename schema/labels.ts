import { persist, type Serial, to, type Varchar } from 'scribeql';
import type { Ticket } from './tickets.js';

/** A tag that any ticket can carry. */
export type Label = {
  id: Serial;
  name: Varchar<40>;
  /** As in CSS, such as `#d73a4a`. */
  color: Varchar<7>;
};

/** Puts a label on a ticket. It also gives `Ticket.labels` and `Label.tickets`. */
export type TicketLabel = {
  ticketId: number;
  labelId: number;
};

export const Labels = persist<Label>()
  .primaryKey('id')
  .uniqueIndexBy('name')
  .check('Label_color_check', `"color" ~ '^#[0-9a-f]{6}$'`)
  .access({
    anonymous: { read: true },
    member: { read: true, insert: { fields: ['name', 'color'] } },
  });

export const TicketLabels = persist<TicketLabel>()
  .primaryKey('ticketId', 'labelId')
  .foreignKey('ticketId', to<Ticket>('id'), { onDelete: 'cascade' })
  .foreignKey('labelId', to<Label>('id'), { onDelete: 'cascade' })
  .indexBy('labelId')
  .access({
    anonymous: { read: { where: { ticket: { project: { isPublic: { _eq: true } } } } } },
    member: { read: true, insert: true, delete: true },
  });
