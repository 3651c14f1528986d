import { useSubscription } from 'urql';
import { graphql } from '../generated';
import { Board } from './board';
import { problem } from './client';
import logo from './logo.svg';
import { Avatar, Icon } from './parts';
import { linkTo, useRoute } from './route';
import { setSession } from './session';
import { TicketPanel } from './ticket-panel';

const PROJECTS = graphql(`
  subscription Projects {
    projects(limit: null) {
      id
      key
      name
      summary
      open: ticketsAggregate(where: { isOpen: { _eq: true } }) { aggregate { count } }
    }
  }
`);

const PEOPLE = graphql(`
  subscription People {
    people(orderBy: { name: ASC }, limit: null) { ...Person }
  }
`);

export function Workspace({ userId }: { userId: number }) {
  const projects = useSubscription({ query: PROJECTS })[0].data?.projects;
  const people = useSubscription({ query: PEOPLE })[0].data?.people ?? [];
  const { projectKey, ticketId } = useRoute();
  const project = projectKey ? projects?.find(({ key }) => encodeURIComponent(key) === projectKey) : projects?.[0];
  const me = people.find(({ id }) => id === userId);
  const failure = problem.useValue();

  return (
    <div className="workspace">
      <aside>
        <p className="brand">
          <img src={logo} alt="" width="26" height="26" /> Tickets
        </p>
        <nav aria-label="Projects">
          <h2>Projects</h2>
          {projects?.map(({ id, key, name, open }) => (
            <a key={id} href={linkTo(key)} aria-current={id === project?.id ? 'page' : undefined}>
              <span>{name}</span>
              <small title="Open tickets">{open.aggregate?.count}</small>
            </a>
          ))}
        </nav>
        <footer>
          {me && <Avatar person={me} />}
          <span>{me?.name}</span>
          <button
            type="button"
            className="quiet"
            aria-label="Sign out"
            title="Sign out"
            onClick={() => setSession(null)}
          >
            <Icon name="leave" />
          </button>
        </footer>
      </aside>
      {project ? (
        <Board key={project.key} project={project} userId={userId} />
      ) : (
        <main className="empty">{projects ? 'There is no such project.' : 'Connecting…'}</main>
      )}
      {project && ticketId !== undefined && (
        <TicketPanel key={ticketId} id={ticketId} projectKey={project.key} people={people} userId={userId} />
      )}
      {failure && (
        <p className="toast" role="alert">
          {failure}
          <button type="button" className="quiet" aria-label="Dismiss" onClick={() => problem.set(null)}>
            <Icon name="close" />
          </button>
        </p>
      )}
    </div>
  );
}
