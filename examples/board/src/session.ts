import type { SessionFragment } from '../generated/graphql';
import { createStore } from './store';

const KEY = 'board.session';

function stored(): SessionFragment | null {
  try {
    return JSON.parse(localStorage.getItem(KEY) ?? 'null');
  } catch {
    return null;
  }
}

const session = createStore(stored());
// Signing in or out in one tab does so in all.
addEventListener('storage', ({ key }) => key === KEY && session.set(stored()));

export const useSession = session.useValue;

export function setSession(next: SessionFragment | null): void {
  localStorage.setItem(KEY, JSON.stringify(next));
  session.set(next);
}
