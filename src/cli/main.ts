#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { useOneGraphql } from '../server/one-graphql.js';
import { keepYoungGenerationSmall } from './heap.js';
import { addHelp } from './help.js';
import { sparingOptimizers } from './optimizers.js';
import { describeFailure, exitCodeOf } from './report.js';

const COMMANDS = ['init', 'add', 'dev', 'serve', 'push', 'migrate', 'pull', 'schema', 'run', 'build'];

const { version, description } = createRequire(import.meta.url)('../../package.json');
const program = new Command('scribe').description(description).version(version);

useOneGraphql();
const isServing = process.argv[2] === 'serve';
if (isServing) keepYoungGenerationSmall();

// Only the command that was asked for is loaded, so that `serve` never pays for the type checker.
const asked = COMMANDS.filter((name) => name === process.argv[2]);
for (const name of asked.length > 0 ? asked : COMMANDS) {
  const load = (): Promise<{ command: Command }> => import(`./commands/${name}.js`);
  const { command } = await (isServing ? sparingOptimizers(load) : load());
  program.addCommand(command);
}

addHelp(program);

// A reader that has had enough, as in `scribe schema | head`, is no failure, and no reason to stop half-way.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

let isDetailed = false;
program.hook('preAction', (_program, action) => {
  isDetailed = action.opts().detailedExitCodes === true;
});

try {
  await program.parseAsync();
} catch (error) {
  // Commander has printed its own.
  if (!(error instanceof CommanderError)) console.error(describeFailure(error));
  process.exit(exitCodeOf(error, isDetailed));
}
