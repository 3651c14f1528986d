import type { Command } from 'commander';
import { paint, usesColor } from './terminal.js';

/** Command lines with what each does, by the command whose help shows them. */
const EXAMPLES: Readonly<Record<string, readonly (readonly [line: string, meaning: string])[]>> = {
  scribe: [
    ['scribe init && scribe dev', 'start a new project'],
    ['scribe pull && scribe dev', 'start from the database in DATABASE_URL'],
    ['scribe migrate up && scribe serve', 'deploy'],
  ],
  init: [
    ['scribe init', 'in this folder'],
    ['scribe init my-app', 'in a new one'],
  ],
  add: [
    ['scribe add comment', 'write schema/comments.ts'],
    ['scribe add InvoiceLine', 'write schema/invoice-lines.ts'],
  ],
  dev: [
    ['scribe dev', 'on the embedded PostgreSQL'],
    ['scribe dev --database-url postgres://localhost/app', 'on your own'],
  ],
  serve: [['scribe serve --port 8080', 'on the database in DATABASE_URL']],
  push: [
    ['scribe push --dry-run', 'see the SQL first'],
    ['scribe push --allow-data-loss', 'drop what the models no longer have'],
  ],
  migrate: [
    ['scribe migrate generate add-comments', 'after changing the models'],
    ['scribe migrate up', 'on each deployment'],
  ],
  generate: [['scribe migrate generate add-comments', 'write migrations/<time>_add-comments.sql']],
  up: [['scribe migrate up --baseline', 'for a database that has the tables already']],
  status: [['scribe migrate status && scribe serve', 'serve only if all is in order']],
  pull: [
    ['scribe pull --schema public billing', 'only these schemas'],
    ['scribe pull --hasura-metadata hasura/metadata', 'with its relationships and permissions'],
  ],
  schema: [
    ['scribe schema --role user', 'what that role can use'],
    ['scribe schema --role user --output schema/schema.user.graphql', '`scribe dev` keeps it current'],
  ],
  run: [['scribe run import.ts -- --limit 10', 'with arguments of its own']],
  build: [['scribe build && scribe serve', 'as in a Dockerfile']],
};

/** Gives a command, and those beneath it, examples and colour. A usage error then throws instead of exiting. */
export function addHelp(command: Command, path = command.name()): void {
  command
    .exitOverride()
    .showHelpAfterError(`Run \`${path} --help\` for its usage.`)
    .configureOutput({
      getOutHasColors: () => usesColor(process.stdout),
      getErrHasColors: () => usesColor(process.stderr),
    })
    .configureHelp({
      styleTitle: (title) => paint('bold', title),
      styleOptionTerm: (term) => paint('cyan', term),
      styleSubcommandTerm: (term) => paint('cyan', term),
    })
    .addHelpText('after', () => examplesOf(command));
  for (const inner of command.commands) addHelp(inner, `${path} ${inner.name()}`);
}

function examplesOf(command: Command): string {
  const examples = EXAMPLES[command.name()] ?? [];
  const width = Math.max(...examples.map(([line]) => line.length));
  const lines = examples.map(([line, meaning]) => `  ${line.padEnd(width)}  ${paint('dim', `# ${meaning}`)}`);
  return lines.length > 0 ? `\n${paint('bold', 'Examples:')}\n${lines.join('\n')}` : '';
}
