// Starts the demo's API with `scribe dev`, and then Vite in front of it. Arguments go to `scribe dev`.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { createServer } from 'vite';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

const args = [here('../../dist/cli/main.js'), 'dev', '--project', here('../..'), ...process.argv.slice(2)];
const api = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
// Ctrl-C reaches the whole group by itself, and a second signal would cut the API's shutdown short.
process.on('SIGINT', () => {});
process.on('SIGTERM', () => api.kill());
process.on('exit', () => api.kill());
once(api, 'close').then(([code]) => process.exit(code ?? 1));

const port = await new Promise((resolve) => {
  createInterface({ input: api.stdout }).on('line', (line) => {
    console.log(line);
    const url = /http:\/\/\S+:(\d+)\/graphql/.exec(line);
    if (url) resolve(url[1]);
  });
});

process.env.API_ORIGIN = `http://127.0.0.1:${port}`;
const vite = await (await createServer({ root: here('.'), clearScreen: false })).listen();
console.log(`  The board: ${vite.resolvedUrls.local[0]}\n`);
