import { useSubscription } from 'urql';
import { graphql } from '../generated';
import type { HistorySubscription, PersonFragment } from '../generated/graphql';
import { Avatar, When } from './parts';
import { formatDay, PRIORITIES, STATUSES } from './tickets';

// The model is `.versioned()`, so this has every change, whichever client made it.
const HISTORY = graphql(`
  subscription History($id: Int!) {
    ticket: ticketsByPk(id: $id) {
      history(limit: 200) {
        version
        at
        actor
        operation
        row { title description status priority dueOn assignee { name } reporter { ...Person } }
      }
    }
  }
`);

type Version = NonNullable<HistorySubscription['ticket']>['history'][number];

/** How each field reads in a sentence. */
const FIELDS: Record<string, (row: Version['row']) => string> = {
  Title: ({ title }) => title,
  Status: ({ status }) => STATUSES[status],
  Priority: ({ priority }) => PRIORITIES[priority],
  Assignee: ({ assignee }) => assignee?.name ?? 'Nobody',
  Due: ({ dueOn }) => (dueOn ? formatDay(dueOn) : 'No date'),
  Description: ({ description }) => description || 'None',
};

export function History({ ticketId, people }: { ticketId: number; people: PersonFragment[] }) {
  const versions = useSubscription({ query: HISTORY, variables: { id: ticketId } })[0].data?.ticket?.history ?? [];
  return (
    <ol className="feed">
      {versions.map(({ version, at, actor, operation, row }, index) => {
        const before = versions[index + 1]?.row;
        const changes = Object.entries(FIELDS).flatMap(([name, show]) =>
          before && show(before) !== show(row) ? { name, from: show(before), to: show(row) } : [],
        );
        // A write with no session, such as one from psql, has no actor.
        const unknown = operation === 'insert' ? row.reporter : { id: 0, name: 'Admin' };
        const person = people.find(({ id }) => String(id) === actor) ?? unknown;
        return (
          <li key={version}>
            <Avatar person={person} />
            <div>
              <header>
                <b>{person.name}</b> {operation === 'insert' ? 'created the ticket' : 'made a change'} <When at={at} />
              </header>
              {changes.map(({ name, from, to }) => (
                <p key={name} className="change">
                  <span>{name}</span> <del>{from}</del> → <ins>{to}</ins>
                </p>
              ))}
            </div>
          </li>
        );
      })}
    </ol>
  );
}
