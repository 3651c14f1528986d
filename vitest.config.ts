import { fileURLToPath } from 'node:url';
import scribe from 'scribeql/plugin';
import { defineConfig } from 'vitest/config';

const source = (path: string) => fileURLToPath(new URL(`src/${path}`, import.meta.url));

// Only tests that import `scribeql` by name get the compile step, which spares the others the type checker.
const plugin = scribe.vite();
const filter = { id: /\/tests\/.*\.ts$/, code: /^(import .*|\}) from 'scribeql';$/m };

const shared = { globalSetup: 'tests/support/global-setup.ts', testTimeout: 60_000, hookTimeout: 60_000 };

export default defineConfig({
  plugins: [{ ...plugin, transform: { ...plugin.transform, filter } }],
  resolve: {
    alias: [
      // Without this alias Vitest loads graphql twice, once as ESM and once as CommonJS.
      { find: /^graphql$/, replacement: 'graphql/index.js' },
      { find: /^scribeql$/, replacement: source('index.ts') },
      { find: /^scribeql\/runtime$/, replacement: source('collections/runtime.ts') },
    ],
  },
  test: {
    maxWorkers: 2,
    projects: [
      {
        extends: true,
        test: { ...shared, name: 'default', include: ['tests/**/*.test.ts'], exclude: ['tests/system/**'] },
      },
      {
        extends: true,
        test: {
          ...shared,
          globalSetup: 'tests/support/system-postgres.ts',
          name: 'system',
          include: ['tests/system/**/*.test.ts'],
        },
      },
    ],
  },
});
