import { useState } from 'react';
import { useSubscription } from 'urql';
import { graphql } from '../generated';
import type { ProjectsSubscription } from '../generated/graphql';
import { connection } from './client';
import { Column } from './column';
import { Icon } from './parts';
import { entriesOf, STATUSES } from './tickets';

const BOARD = graphql(`
  subscription Board($projectId: Int!) {
    tickets(where: { projectId: { _eq: $projectId } }, orderBy: [{ priority: DESC }, { id: ASC }], limit: 1000) {
      ...Card
    }
  }
`);

const CONNECTION = { connecting: 'Connecting…', live: 'Live', lost: 'Reconnecting…' };

type Project = ProjectsSubscription['projects'][number];

export function Board({ project, userId }: { project: Project; userId: number }) {
  const [{ data }] = useSubscription({ query: BOARD, variables: { projectId: project.id } });
  const [search, setSearch] = useState('');
  const [onlyMine, setOnlyMine] = useState(false);
  const state = connection.useValue();

  const shown = data?.tickets.filter(({ id, title, labels, assignee }) => {
    const words = [`${project.key}-${id}`, title, ...labels.map(({ name }) => name)].join(' ');
    return words.toLowerCase().includes(search.trim().toLowerCase()) && (!onlyMine || assignee?.id === userId);
  });

  return (
    <main className="board">
      <header>
        <hgroup>
          <h1>{project.name}</h1>
          <p>{project.summary}</p>
        </hgroup>
        <label className="search">
          <Icon name="search" />
          <input
            type="search"
            aria-label="Search"
            placeholder="Search"
            value={search}
            onChange={({ target }) => setSearch(target.value)}
          />
        </label>
        <button type="button" aria-pressed={onlyMine} onClick={() => setOnlyMine(!onlyMine)}>
          Assigned to me
        </button>
        <output className={`connection ${state}`}>{CONNECTION[state]}</output>
      </header>
      <div className="columns">
        {entriesOf(STATUSES).map(([status]) => (
          <Column
            key={status}
            project={project}
            status={status}
            tickets={shown?.filter((ticket) => ticket.status === status)}
          />
        ))}
      </div>
    </main>
  );
}
