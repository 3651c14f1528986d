import { relative } from 'node:path';

/** A path as a person would type it from the working directory. */
export function displayPath(path: string): string {
  const near = relative(process.cwd(), path);
  return near.startsWith('..') ? path : near;
}
