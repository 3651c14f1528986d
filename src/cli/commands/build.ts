import { displayPath } from '../../collections/place.js';
import { type ProjectFlags, projectCommand } from '../command.js';
import { writeBuild } from '../loader/build.js';
import { importProject, projectLoader } from '../project.js';
import { withProgress } from '../terminal.js';

export const command = projectCommand('build')
  .description('compile the project, so that it starts without the type checker')
  .action(async ({ project }: ProjectFlags) => {
    const loader = projectLoader(project);
    // Loading it finds the modules that it needs, and refuses a project that would not start.
    const { tables } = await withProgress('Compiling the project', () => importProject(loader));
    const file = writeBuild(loader.root, (await loader.compiler()).sources(), loader.compiled);
    console.log(`Built ${loader.compiled.size} modules with ${tables.length} tables into ${displayPath(file)}.`);
  });
