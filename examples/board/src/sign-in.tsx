import { useState } from 'react';
import { useMutation } from 'urql';
import { graphql } from '../generated';
import { describe } from './client';
import logo from './logo.svg';
import { Avatar } from './parts';
import { setSession } from './session';

graphql(`
  fragment Session on AuthToken { token userId }
`);

const SIGN_IN = graphql(`
  mutation SignIn($email: String!, $password: String!) {
    session: signIn(email: $email, password: $password) { ...Session }
  }
`);

const SIGN_UP = graphql(`
  mutation SignUp($name: String!, $email: String!, $password: String!) {
    session: signUp(name: $name, email: $email, password: $password) { ...Session }
  }
`);

/** The accounts that the demo's seed.ts makes. */
const DEMO = ['Lead', 'Designer', 'Engineer'].map((job, index) => ({
  id: index + 1,
  job,
  name: `Demo ${job}`,
  email: `demo.${job.toLowerCase()}@example.com`,
  password: 'demo-password',
}));

export function SignIn() {
  const [isNew, setIsNew] = useState(false);
  const [fields, setFields] = useState({ name: '', email: '', password: '' });
  const [[signedIn, signIn], [signedUp, signUp]] = [useMutation(SIGN_IN), useMutation(SIGN_UP)];
  const { error, fetching } = isNew ? signedUp : signedIn;

  const submit = async ({ name, email, password }: typeof fields) => {
    const { data } = await (isNew ? signUp({ name, email, password }) : signIn({ email, password }));
    if (data) setSession(data.session);
  };
  const input = (name: keyof typeof fields) => ({
    name,
    required: true,
    value: fields[name],
    onChange: ({ target }: { target: HTMLInputElement }) => setFields({ ...fields, [name]: target.value }),
  });

  return (
    <main className="sign-in">
      <form
        onSubmit={(event) => {
          event.preventDefault();
          void submit(fields);
        }}
      >
        <img src={logo} alt="" width="44" height="44" />
        <h1>{isNew ? 'Create your account' : 'Sign in to Tickets'}</h1>
        {isNew && (
          <label>
            Name <input {...input('name')} autoComplete="name" maxLength={80} />
          </label>
        )}
        <label>
          Email <input {...input('email')} type="email" autoComplete="email" />
        </label>
        <label>
          Password
          <input
            {...input('password')}
            type="password"
            minLength={8}
            autoComplete={isNew ? 'new-password' : 'current-password'}
          />
        </label>
        {error && (
          <p className="error" role="alert">
            {describe(error)}
          </p>
        )}
        <button type="submit" className="primary" disabled={fetching}>
          {isNew ? 'Create account' : 'Sign in'}
        </button>
        <button type="button" className="link" onClick={() => setIsNew(!isNew)}>
          {isNew ? 'I have an account' : 'Create an account'}
        </button>
        {!isNew && (
          <fieldset>
            <legend>or use a demo account</legend>
            {DEMO.map((account) => (
              <button type="button" key={account.id} disabled={fetching} onClick={() => submit(account)}>
                <Avatar person={account} /> {account.job}
              </button>
            ))}
          </fieldset>
        )}
      </form>
    </main>
  );
}
