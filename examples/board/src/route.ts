// The address holds the open project and ticket, as in #/WEB/12.
import { createStore } from './store';

const hash = createStore(location.hash);
addEventListener('hashchange', () => hash.set(location.hash));

export function useRoute(): { projectKey?: string; ticketId?: number } {
  const [projectKey, ticketId] = hash.useValue().split('/').slice(1);
  return { projectKey, ticketId: /^\d{1,9}$/.test(ticketId ?? '') ? Number(ticketId) : undefined };
}

export function linkTo(projectKey: string, ticketId?: number): string {
  return `#/${encodeURIComponent(projectKey)}${ticketId === undefined ? '' : `/${ticketId}`}`;
}
