import { once } from 'node:events';
import { statSync } from 'node:fs';
import { join, sep } from 'node:path';
import { watch } from 'chokidar';
import { isSourceFile } from './loader/modules.js';
import { importProject, type Project, projectLoader } from './project.js';

export interface WatchHandlers {
  /** Gets each reload, but not the first load. The next reload waits for it. */
  readonly onLoad: (project: Project) => void | Promise<void>;
  /** Gets the error of a broken save, or of `onLoad`. */
  readonly onError: (error: unknown) => void;
}

export interface WatchedProject {
  /** The project as it was first loaded. */
  readonly project: Project;
  /** Stops watching, and waits for a reload that is under way. */
  close(): Promise<void>;
}

/** An editor saves in several steps, and the watcher drops a change within 50 ms of the last. This outwaits both. */
const SETTLE_MS = 70;

/** Loads the project from its sources, and again whenever one of them is saved. */
export async function watchProject(root: string, { onLoad, onError }: WatchHandlers): Promise<WatchedProject> {
  const loader = projectLoader(root);
  const schema = join(loader.root, 'schema');
  const known = new Set<string>();
  let started = Date.now();
  const project = await importProject(loader);

  const watcher = watch(schema, { ignoreInitial: true, ignored: (path) => path.endsWith(`${sep}node_modules`) });
  let queue = Promise.resolve();
  let timer: NodeJS.Timeout | undefined;
  let queued = false;
  let closed = false;

  const schedule = (): void => {
    clearTimeout(timer);
    if (closed || queued) return;
    timer = setTimeout(() => {
      queued = true;
      queue = queue.then(reload);
    }, SETTLE_MS);
  };
  const followImports = async (): Promise<void> => {
    for (const path of await loader.files()) {
      if (closed || known.has(path) || path.includes(`${sep}node_modules${sep}`)) continue;
      known.add(path);
      if (!path.startsWith(schema + sep)) watcher.add(path);
      // It may have been saved after it was read and before it was watched.
      const saved = statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
      if (saved > started + 1 && saved <= Date.now()) schedule();
    }
  };
  const reload = async (): Promise<void> => {
    queued = false;
    started = Date.now();
    try {
      const next = closed ? undefined : await importProject(loader).finally(followImports);
      if (next && !closed) await onLoad(next);
    } catch (error) {
      if (!closed) onError(error);
    }
  };

  watcher.on('error', onError);
  watcher.on('all', (_event, path) => {
    if (isSourceFile(path) || known.has(path)) schedule();
  });
  await once(watcher, 'ready');
  await followImports();
  const close = async (): Promise<void> => {
    closed = true;
    clearTimeout(timer);
    await Promise.all([watcher.close(), queue]);
  };
  return { project, close };
}
