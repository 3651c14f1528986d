// urql, with queries and mutations over HTTP and subscriptions over graphql-ws.
import { CloseCode, createClient } from 'graphql-ws';
import { Client, type CombinedError, fetchExchange, mapExchange, subscriptionExchange } from 'urql';
import { setSession } from './session';
import { createStore } from './store';

const PATH = '/graphql';
const LONGEST_WAIT_MS = 3000;

export const connection = createStore<'connecting' | 'live' | 'lost'>('connecting');
/** The last thing that failed, for the user to read. */
export const problem = createStore<string | null>(null);

export function describe(error: CombinedError): string {
  return error.graphQLErrors[0]?.message ?? 'The server cannot be reached. Try again in a moment.';
}

/** `scribe dev` takes a caller with no credentials for the admin, so this one says that it is anonymous. */
export const anonymousClient = new Client({
  url: PATH,
  fetchOptions: { headers: { 'x-scribe-role': 'anonymous' } },
  exchanges: [fetchExchange],
});

/** There is no cache: all that the page shows is a live query, which the server keeps current. */
export function memberClient(token: string): Client {
  const headers = { authorization: `Bearer ${token}` };
  const socket = createClient({
    url: location.origin.replace(/^http/, 'ws') + PATH,
    connectionParams: { headers },
    // On each new connection, graphql-ws subscribes again and gets the current results.
    retryAttempts: Number.POSITIVE_INFINITY,
    shouldRetry: (event) => !isRefusal(event),
    retryWait: (tries) =>
      new Promise((resolve) => setTimeout(resolve, Math.min(250 * 2 ** tries, LONGEST_WAIT_MS) + Math.random() * 250)),
    on: {
      connected: () => connection.set('live'),
      closed: (event) => {
        if (isRefusal(event)) setSession(null);
        connection.set(event instanceof CloseEvent && event.code === 1000 ? 'connecting' : 'lost');
      },
    },
  });
  return new Client({
    url: PATH,
    fetchOptions: { headers },
    exchanges: [
      mapExchange({
        onError: (error) => {
          if (error.response?.status === 401) setSession(null);
          else if (!isRefusal(error.networkError)) problem.set(describe(error));
        },
      }),
      fetchExchange,
      subscriptionExchange({
        forwardSubscription: ({ query = '', ...request }) => ({
          subscribe: (sink) => ({ unsubscribe: socket.subscribe({ ...request, query }, sink) }),
        }),
      }),
    ],
  });
}

/** The token has expired, or is not this server's. */
function isRefusal(event: unknown): boolean {
  return event instanceof CloseEvent && event.code === CloseCode.Forbidden;
}
