import { defineConfig } from 'vitest/config';

const shared = { globalSetup: 'tests/support/global-setup.ts', testTimeout: 60_000, hookTimeout: 60_000 };

export default defineConfig({
  // Without this alias Vitest loads graphql twice, once as ESM and once as CommonJS.
  resolve: { alias: [{ find: /^graphql$/, replacement: 'graphql/index.js' }] },
  test: {
    maxWorkers: 2,
    projects: [
      {
        extends: true,
        test: { ...shared, name: 'default', include: ['tests/**/*.test.ts'], exclude: ['tests/system/**'] },
      },
      { extends: true, test: { ...shared, name: 'system', include: ['tests/system/**/*.test.ts'] } },
    ],
  },
});
