import { displayPath } from '../../files/display-path.js';
import { type ProjectFlags, projectCommand } from '../command.js';
import { writeBuild } from '../loader/build.js';
import { link } from '../loader/link.js';
import { hasComponents, importProject, projectLoader } from '../project.js';
import { viewsOf } from '../sdl.js';
import { withProgress } from '../terminal.js';

export const command = projectCommand('build')
  .description('compile the project, so that it starts without the type checker')
  .action(async ({ project }: ProjectFlags) => {
    const loader = projectLoader(project);
    const resolutions = loader.recordResolutions();
    // Loading it finds the modules that it needs, and refuses a project that would not start.
    const { tables, api } = await withProgress('Compiling the project', () => importProject(loader));
    const links = await link(loader.root, loader.compiled, resolutions());
    const shortcuts = { links, isSchemaChecked: api && !hasComponents(api) && viewsOf(api).isChecked };
    const file = writeBuild(loader.root, (await loader.compiler()).sources(), loader.compiled, shortcuts);
    console.log(`Built ${loader.compiled.size} modules with ${tables.length} tables into ${displayPath(file)}.`);
  });
