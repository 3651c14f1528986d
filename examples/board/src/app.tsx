import { useMemo } from 'react';
import { Provider } from 'urql';
import { anonymousClient, memberClient } from './client';
import { useSession } from './session';
import { SignIn } from './sign-in';
import { Workspace } from './workspace';

export function App() {
  const session = useSession();
  const token = session?.token;
  const client = useMemo(() => (token ? memberClient(token) : anonymousClient), [token]);
  return (
    <Provider value={client}>
      {session ? <Workspace key={token} userId={Number(session.userId)} /> : <SignIn />}
    </Provider>
  );
}
