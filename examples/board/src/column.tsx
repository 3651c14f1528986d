import { useState } from 'react';
import { useMutation } from 'urql';
import { graphql } from '../generated';
import type { CardFragment, TicketStatus } from '../generated/graphql';
import { Avatar, Icon, Tag } from './parts';
import { linkTo } from './route';
import { formatDay, PRIORITIES, STATUSES, useUpdateTicket } from './tickets';

graphql(`
  fragment Card on Ticket {
    id
    title
    status
    priority
    dueOn
    assignee { ...Person }
    labels { ...Label }
    commentsAggregate { aggregate { count } }
  }
`);

const ADD_TICKET = graphql(`
  mutation AddTicket($projectId: Int!, $status: TicketStatus!, $title: String!) {
    insertTicketsOne(object: { projectId: $projectId, status: $status, title: $title }) { id }
  }
`);

const DRAGGED = 'application/x-ticket-id';

interface ColumnProps {
  project: { id: number; key: string };
  status: TicketStatus;
  tickets: CardFragment[] | undefined;
}

export function Column({ project, status, tickets }: ColumnProps) {
  const update = useUpdateTicket();
  const [{ fetching }, add] = useMutation(ADD_TICKET);
  const [title, setTitle] = useState('');
  const [isTarget, setIsTarget] = useState(false);

  return (
    <section
      className={`column ${status} ${isTarget ? 'target' : ''}`}
      aria-label={STATUSES[status]}
      onDragOver={(event) => {
        if (!event.dataTransfer.types.includes(DRAGGED)) return;
        event.preventDefault();
        setIsTarget(true);
      }}
      onDragLeave={() => setIsTarget(false)}
      onDrop={(event) => {
        if (!event.dataTransfer.types.includes(DRAGGED)) return;
        event.preventDefault();
        setIsTarget(false);
        void update(Number(event.dataTransfer.getData(DRAGGED)), { status });
      }}
    >
      <h2>
        {STATUSES[status]} <small>{tickets?.length}</small>
      </h2>
      <ul>
        {tickets?.map((ticket) => (
          <li key={ticket.id}>
            <Card projectKey={project.key} ticket={ticket} />
          </li>
        ))}
      </ul>
      <form
        onSubmit={async (event) => {
          event.preventDefault();
          if (fetching || !title.trim()) return;
          // What was typed stays until it is saved.
          if (!(await add({ projectId: project.id, status, title })).error) setTitle('');
        }}
      >
        <Icon name="plus" />
        <input
          aria-label="Add a ticket"
          placeholder="Add a ticket"
          maxLength={200}
          value={title}
          onChange={({ target }) => setTitle(target.value)}
        />
      </form>
    </section>
  );
}

function Card({ projectKey, ticket }: { projectKey: string; ticket: CardFragment }) {
  const { id, title, priority, dueOn, assignee, labels } = ticket;
  const comments = ticket.commentsAggregate.aggregate?.count ?? 0;
  return (
    <a
      className="card"
      href={linkTo(projectKey, id)}
      onDragStart={({ dataTransfer }) => dataTransfer.setData(DRAGGED, String(id))}
    >
      <div className="row">
        <span className="key">
          {projectKey}-{id}
        </span>
        {priority !== 'normal' && <span className={`priority ${priority}`}>{PRIORITIES[priority]}</span>}
      </div>
      <h3>{title}</h3>
      <div className="row">
        {labels.map((label) => (
          <Tag key={label.id} label={label} />
        ))}
        {dueOn && (
          <span className="fact" title="Due">
            <Icon name="calendar" /> {formatDay(dueOn)}
          </span>
        )}
        {comments > 0 && (
          <span className="fact" title="Comments">
            <Icon name="comment" /> {comments}
          </span>
        )}
        {assignee && <Avatar person={assignee} />}
      </div>
    </a>
  );
}
