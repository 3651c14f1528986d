import { useEffect, useState } from 'react';
import { useSubscription } from 'urql';
import { graphql } from '../generated';
import type { PersonFragment } from '../generated/graphql';
import { Comments } from './comments';
import { History } from './history';
import { Icon, When } from './parts';
import { linkTo } from './route';
import { TicketFields } from './ticket-fields';

const TICKET = graphql(`
  subscription Ticket($id: Int!) {
    ticket: ticketsByPk(id: $id) {
      ...Fields
      createdAt
      project { key }
      reporter { name }
      comments(orderBy: { id: ASC }, limit: 1000) { ...Comment }
    }
  }
`);

interface TicketPanelProps {
  id: number;
  projectKey: string;
  people: PersonFragment[];
  userId: number;
}

export function TicketPanel({ id, projectKey, people, userId }: TicketPanelProps) {
  const [{ data }] = useSubscription({ query: TICKET, variables: { id } });
  const [tab, setTab] = useState<'Comments' | 'History'>('Comments');
  const ticket = data?.ticket;

  useEffect(() => {
    const closeOnEscape = ({ key, target }: KeyboardEvent) => {
      if (key !== 'Escape') return;
      // Leaving a field saves it.
      if (target instanceof HTMLElement) target.blur();
      location.hash = linkTo(projectKey);
    };
    addEventListener('keydown', closeOnEscape);
    return () => removeEventListener('keydown', closeOnEscape);
  }, [projectKey]);

  return (
    <dialog open className="ticket" aria-label="Ticket">
      <header>
        {ticket && (
          <p>
            <span className="key">
              {ticket.project.key}-{id}
            </span>
            Opened by {ticket.reporter.name}, <When at={ticket.createdAt} />
          </p>
        )}
        <a className="quiet" href={linkTo(projectKey)} aria-label="Close">
          <Icon name="close" />
        </a>
      </header>
      {ticket ? (
        <>
          <TicketFields ticket={ticket} people={people} />
          <div role="tablist">
            {(['Comments', 'History'] as const).map((name) => (
              <button type="button" role="tab" key={name} aria-selected={name === tab} onClick={() => setTab(name)}>
                {name}
              </button>
            ))}
          </div>
          <div role="tabpanel" hidden={tab !== 'Comments'}>
            <Comments ticketId={id} comments={ticket.comments} userId={userId} />
          </div>
          <div role="tabpanel" hidden={tab !== 'History'}>
            {tab === 'History' && <History ticketId={id} people={people} />}
          </div>
        </>
      ) : (
        <p className="empty">{data ? 'This ticket does not exist, or has been deleted.' : 'Loading…'}</p>
      )}
    </dialog>
  );
}
