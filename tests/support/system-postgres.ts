// The system's own PostgreSQL, which unlike the embedded one can have PostGIS.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const NOBODY = 65534;

function binFolder() {
  const debian = '/usr/lib/postgresql';
  const withPostgis =
    existsSync(debian) && readdirSync(debian).find((version) => existsSync(join(debian, version, 'lib/postgis-3.so')));
  return withPostgis
    ? join(debian, withPostgis, 'bin')
    : execFileSync('pg_config', ['--bindir'], { encoding: 'utf8' }).trim();
}

export default async function setup({ provide }) {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');

  const data = mkdtempSync(join(tmpdir(), 'scribe-system-'));
  // PostgreSQL refuses to run as root.
  const account = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
  if (account.uid) chownSync(data, NOBODY, NOBODY);
  const run = (program: string, ...args: string[]) =>
    execFileSync(join(binFolder(), program), ['-D', data, ...args], { ...account, cwd: data, stdio: 'pipe' });
  run('initdb', '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '--locale=C', '--no-sync');
  run('pg_ctl', '-w', '-l', join(data, 'log'), '-o', `-p ${port} -h 127.0.0.1 -k '' -F`, 'start');
  provide('postgresUrl', `postgres://postgres@127.0.0.1:${port}/postgres`);
  return () => {
    run('pg_ctl', '-w', '-m', 'immediate', 'stop');
    rmSync(data, { recursive: true });
  };
}
