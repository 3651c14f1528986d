// A scratch database of Chinook's shape, and a built Scribe project that serves all of it.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readTextFile } from '../dist/files/text.js';
import { withScratch } from './scratch.mjs';

export const ARTISTS = 275;
export const ALBUMS = 347;
export const TRACKS = 3503;
export const GENRES = 25;

const OWN = "{ artistId: { _eq: session('userId') } }";

/** A signed-in caller is an artist, who reads only what is theirs. The role `direct` has no rule on tracks. */
const RULES = {
  Artist: { user: `{ where: ${OWN} }`, direct: `{ where: ${OWN} }` },
  Album: { user: `{ where: ${OWN} }`, direct: `{ where: ${OWN} }` },
  Track: { user: `{ where: { album: ${OWN} } }`, direct: 'true' },
  Genre: { user: 'true', direct: 'true' },
};

/** `sql` names a file to load in place of the generated rows. `copies` multiplies the artists, albums and tracks. */
export function withChinook({ sql, copies = 1, ...options }, work) {
  return withScratch(options, async (scratch) => {
    const { client, project, scribe } = scratch;
    await client.query(sql ? readTextFile(sql) : readFileSync(new URL('chinook.sql', import.meta.url), 'utf8'));
    if (copies > 1) await client.query(multiplied(copies));
    await client.query('VACUUM ANALYZE');
    await scribe('pull');
    addRules(join(project, 'schema/index.ts'));
    for (const command of ['push', 'build']) await scribe(command);
    await work(scratch);
  });
}

function addRules(file) {
  let source = `import { session } from 'scribeql';\n${readFileSync(file, 'utf8')}`;
  for (const [model, { user, direct }] of Object.entries(RULES))
    source = source.replace(
      `: ${model},`,
      `: ${model}.access({ user: { read: ${user} }, direct: { read: ${direct} } }),`,
    );
  writeFileSync(file, source);
}

function multiplied(copies) {
  const each = `generate_series(1, ${copies - 1}) copy`;
  return `
    INSERT INTO artist SELECT artist_id + copy * ${ARTISTS}, name FROM ${each}, artist ORDER BY 1;
    INSERT INTO album SELECT album_id + copy * ${ALBUMS}, title, artist_id + copy * ${ARTISTS} FROM ${each}, album ORDER BY 1;
    INSERT INTO track SELECT track_id + copy * ${TRACKS}, name, album_id + copy * ${ALBUMS}, media_type_id, genre_id,
      composer, milliseconds, bytes, unit_price FROM ${each}, track ORDER BY 1`;
}
