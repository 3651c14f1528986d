import { writeFileSync } from 'node:fs';
import { printSchema } from 'graphql';
import { Tokens } from '../../auth/tokens.js';
import { resolveLimits } from '../../graphql/limits.js';
import { Service } from '../../graphql/service.js';
import { ScribeError } from '../../model/errors.js';
import { ADMIN } from '../../query/role.js';
import { type ProjectFlags, projectCommand } from '../command.js';
import { loadProject } from '../project.js';
import { apiOf } from '../serving.js';

export const command = projectCommand('schema')
  .description('print the GraphQL schema, with no database')
  .option('--role <name>', 'the role whose schema to print', ADMIN.name)
  .option('--output <file>', 'write it to this file')
  .action(schema);

async function schema({ project, role, output }: ProjectFlags & { role: string; output?: string }): Promise<void> {
  const api = apiOf(await loadProject(project));
  const database = (): never => {
    throw new Error('Printing a schema needs no database');
  };
  const errors = { verbose: true, report: console.error };
  const { views } = new Service({
    api,
    database,
    tokens: new Tokens({}),
    limits: resolveLimits(api.definition.limits),
    errors,
  });
  if (!views.roleNames.includes(role)) {
    throw new ScribeError('INVALID_SETTING', `No rule names the role ${JSON.stringify(role)}.`, {
      hint: `The roles are ${views.roleNames.join(', ')}.`,
    });
  }
  const sdl = `${printSchema(views.of(role).schema)}\n`;
  if (output) writeFileSync(output, sdl);
  else process.stdout.write(sdl);
}
