// What `dev` and `serve` share.
import type { Command } from 'commander';
import { wholeNumber } from '../files/variables.js';
import { databaseCommand, type ProjectFlags } from './command.js';

export interface ServingFlags extends ProjectFlags {
  readonly host: string;
  readonly port?: string;
}

export const API_PATH = '/graphql';

export function servingCommand(name: string, defaultHost: string): Command {
  return databaseCommand(name)
    .option('--host <address>', 'the address to listen on', defaultHost)
    .option('--port <number>', 'the port to listen on (default: PORT, or 4000)');
}

export function portOf({ port }: ServingFlags): number {
  return wholeNumber(port === undefined ? 'PORT' : '--port', port ?? (process.env.PORT || '4000'), 0, 65_535);
}

/** Resolves on the first signal to stop. A second one ends the process at once. */
export function stopRequested(): Promise<void> {
  const signals = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
  return new Promise((resolve) => {
    const stop = (): void => {
      for (const signal of signals) process.off(signal, stop);
      resolve();
    };
    for (const signal of signals) process.on(signal, stop);
  });
}
