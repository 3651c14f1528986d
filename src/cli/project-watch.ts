import { statSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { type FSWatcher, watch } from 'chokidar';
import { COMPONENTS, isComponentFile } from '../components/folders.js';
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
  const [schema, components] = [join(loader.root, 'schema'), join(loader.root, COMPONENTS)];
  const isInstalled = (path: string): boolean => relative(loader.root, path).split(sep).includes('node_modules');
  const known = new Set<string>();
  let started = Date.now();
  const project = await importProject(loader);

  const watchers: FSWatcher[] = [];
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
  // Only a new watcher says when it is ready, so paths are never added to an old one.
  const startWatching = async (paths: string[]): Promise<void> => {
    const watcher = watch(paths, { ignoreInitial: true, ignored: isInstalled });
    watchers.push(watcher);
    watcher.on('error', onError);
    watcher.on('all', (_event, path) => {
      // A front end's own components may be in the same folder.
      const isPart = path.startsWith(components + sep) ? isComponentFile : isSourceFile;
      if (isPart(path) || known.has(path)) schedule();
    });
    await new Promise<void>((ready) => watcher.once('ready', ready));
  };
  const followImports = async (): Promise<void> => {
    const added = loader.files().filter((path) => !known.has(path) && !isInstalled(path));
    for (const path of added) known.add(path);
    const outside = added.filter((path) => ![schema, components].some((folder) => path.startsWith(folder + sep)));
    if (outside.length > 0) await startWatching(outside);
    // A file may have been saved after it was read and before it was watched.
    const times = added.map((path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0);
    if (times.some((saved) => saved > started + 1 && saved <= Date.now())) schedule();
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

  await Promise.all([startWatching([schema]), startWatching([components])]);
  await followImports();
  const close = async (): Promise<void> => {
    closed = true;
    clearTimeout(timer);
    await queue;
    await Promise.all(watchers.map((watcher) => watcher.close()));
  };
  return { project, close };
}
