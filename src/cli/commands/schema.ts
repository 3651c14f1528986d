import { remoteAmong, settleSchemas } from '../../components/remote.js';
import { ADMIN } from '../../query/roles/role.js';
import { type ProjectFlags, projectCommand } from '../command.js';
import { apiOf, loadWithProgress } from '../project.js';
import { sdlOf, viewsOf, writeSdl } from '../sdl.js';

export const command = projectCommand('schema')
  .description('print the GraphQL schema, with no database')
  .option('--role <name>', 'the role whose schema to print', ADMIN.name)
  .option('--output <file>', 'write it to this file')
  .action(async ({ project, role, output }: ProjectFlags & { role: string; output?: string }) => {
    const api = apiOf(await loadWithProgress(project));
    await settleSchemas(remoteAmong(api), { warn: console.error });
    const sdl = sdlOf(viewsOf(api), role);
    if (output) writeSdl(output, sdl);
    else process.stdout.write(sdl);
  });
