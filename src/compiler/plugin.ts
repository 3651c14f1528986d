// `scribeql/plugin`: the compile step for bundlers, as `scribe.vite()` (Vitest too) and `scribe.esbuild()`.
import { resolve } from 'node:path';
import { createUnplugin, type UnpluginInstance } from 'unplugin';
import { Compiler } from './compiler.js';
import { isOwnCode } from './program.js';

export interface PluginOptions {
  /** The folder with the project's tsconfig.json. By default, the working directory. */
  readonly root?: string;
}

const scribe: UnpluginInstance<PluginOptions | undefined, false> = createUnplugin((options) => {
  const compiler = new Compiler(resolve(options?.root ?? '.'));
  return {
    name: 'scribeql',
    // The types must still be there.
    enforce: 'pre',
    buildStart: () => compiler.invalidate(),
    watchChange: () => compiler.invalidate(),
    transform: {
      filter: { id: { include: /^[^\0]*\.m?[jt]sx?$/, exclude: /[\\/]node_modules[\\/]/ } },
      handler(code, id) {
        if (isOwnCode(id)) return undefined;
        // Text that differs from the checker's, if only in its line ends, would cost a new program for each file.
        const lowered = compiler.lower(id, code.replace(/^\uFEFF|\r(?=\n)/g, ''));
        // A type is in no bundler's graph, but a change to it changes the columns.
        if (lowered?.code.includes('.persistType(')) for (const path of compiler.importsOf(id)) this.addWatchFile(path);
        return lowered;
      },
    },
  };
});

export default scribe;
