#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command } from 'commander';
import { describeFailure } from './report.js';

const COMMANDS = ['dev', 'serve', 'push', 'migrate', 'pull', 'schema', 'run', 'build'];

const { version, description } = createRequire(import.meta.url)('../../package.json');
const program = new Command('scribe').description(description).version(version);

// Only the command that was asked for is loaded, so that `serve` never pays for the type checker.
const asked = COMMANDS.filter((name) => name === process.argv[2]);
for (const name of asked.length > 0 ? asked : COMMANDS) {
  const { command }: { command: Command } = await import(`./commands/${name}.js`);
  program.addCommand(command);
}

try {
  await program.parseAsync();
} catch (error) {
  console.error(describeFailure(error));
  process.exit(1);
}
