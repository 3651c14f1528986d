import type { TestProject } from 'vitest/node';
// The built module, because the server's supervisor is a program that Node runs by itself.
import { openThrowaway } from '../../dist/db/embedded/server.js';

declare module 'vitest' {
  interface ProvidedContext {
    postgresUrl: string;
  }
}

/** Gives the tests the server in SCRIBE_TEST_DATABASE_URL, or else a throwaway embedded one. */
export default async function setup(project: TestProject) {
  const named = process.env.SCRIBE_TEST_DATABASE_URL;
  if (named) return project.provide('postgresUrl', named);

  const server = await openThrowaway();
  project.provide('postgresUrl', server.url);
  return server.stop;
}
