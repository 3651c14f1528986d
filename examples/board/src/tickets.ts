// What the board and the ticket's panel both know of tickets.
import { useMutation } from 'urql';
import { graphql } from '../generated';
import type { TicketPriority, TicketSetInput, TicketStatus } from '../generated/graphql';

export const STATUSES: Record<TicketStatus, string> = {
  backlog: 'Backlog',
  started: 'In progress',
  review: 'In review',
  done: 'Done',
};

export const PRIORITIES: Record<TicketPriority, string> = {
  urgent: 'Urgent',
  high: 'High',
  normal: 'Normal',
  low: 'Low',
};

export function entriesOf<K extends string>(names: Record<K, string>): [K, string][] {
  return Object.entries(names) as [K, string][];
}

/** A due date is a day in no time zone, so it is never shifted into the reader's. */
export function formatDay(day: string): string {
  return new Date(day).toLocaleDateString([], { month: 'short', day: 'numeric', timeZone: 'UTC' });
}

const UPDATE_TICKET = graphql(`
  mutation UpdateTicket($id: Int!, $changes: TicketSetInput!) {
    updateTicketsByPk(pkColumns: { id: $id }, _set: $changes) { id }
  }
`);

/** Its result is not needed: each subscription that shows the ticket gets the change. */
export function useUpdateTicket() {
  const [, update] = useMutation(UPDATE_TICKET);
  return (id: number, changes: TicketSetInput) => update({ id, changes });
}
