import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { request } from 'node:http';
import { Readable } from 'node:stream';
import { buffer, text as textOf } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { relationOf } from '../../src/collections/state.js';
import { withAmbient } from '../../src/db/ambient.js';
import { Database } from '../../src/db/database.js';
import { sweepFiles } from '../../src/db/files.js';
import {
  createLargeObject,
  defineApi,
  file,
  integer,
  largeObject,
  persist,
  ScribeError,
  serial,
  session,
  sql,
  text,
  timestamptz,
  to,
  withConnection,
} from '../../src/index.js';
import { planPush, pushTables } from '../../src/migrate/push.js';
import { createDatabase } from '../support/database.js';
import { AS_ADMIN, as, serverForTest, useServer } from '../support/server.js';

const options = { casing: 'snake_case' } as const;
const own = { where: { ownerId: { _eq: session('userId') } } };
const Folders = persist('Folder', { id: serial() }, options).primaryKey('id');
const Docs = persist(
  'Doc',
  {
    id: serial(),
    folderId: integer(),
    ownerId: integer(),
    title: text(),
    body: file(),
    icon: file(10),
    editedAt: timestamptz(),
  },
  options,
)
  .primaryKey('id')
  .foreignKey('folderId', to('Folder', 'id'), { onDelete: 'cascade' })
  .audit({ updatedAt: 'editedAt' })
  .hooks({
    beforeUpdate: (changes) => {
      if (changes.body?.name === 'virus.exe') throw new ScribeError('BAD_USER_INPUT', 'No programs.');
      return { ...changes };
    },
  })
  .access({
    user: { read: own, insert: true, update: own },
    reader: { read: true },
    clerk: { read: { fields: ['id', 'title'] }, update: { fields: ['title'] } },
    scanner: { read: { fields: ['id'] }, update: { fields: ['body'] } },
  });
const Numbers = persist('Number', { id: serial(), ownerId: integer() }, options)
  .primaryKey('id')
  .access({ user: { read: own } });

const Pages = persist('Page', { id: serial(), scan: file(), deletedAt: timestamptz().nullable() }, options)
  .primaryKey('id')
  .softDelete()
  .versioned();

const definition = {
  models: { folders: Folders, docs: Docs, numbers: Numbers, pages: Pages },
  limits: { maxFileBytes: 1_000_000 },
  typeDefs: 'extend type Query { walked: Int }',
  resolvers: {
    Query: {
      walked: {
        roles: ['user', 'reader'],
        resolve: async () => {
          let count = 0;
          for await (const _ of Numbers) count++;
          return count;
        },
      },
    },
  },
};
const server = useServer(defineApi(definition), {
  after: 'INSERT INTO number (owner_id) SELECT i % 3 FROM generate_series(1, 3000) AS i',
  settings: { database: { poolSize: 1 } },
});
beforeEach(() =>
  server.sql(`DELETE FROM folder; INSERT INTO folder VALUES (1), (2);
    INSERT INTO doc (id, folder_id, owner_id, title) VALUES (1, 1, 1, 'mine'), (2, 2, 2, 'theirs')`),
);

/** Longer than two chunks, and not a whole number of them. */
const BYTES = randomBytes(600_001);
const soon = { timeout: 20_000 };
const objects = async (database = server.db.database) =>
  (await database.query('SELECT FROM pg_largeobject_metadata')).length;
const at = (path: string, { url } = server) => new URL(`/api/docs/${path}`, url);
const get = (path: string, headers = {}) => fetch(at(path), { headers: { ...AS_ADMIN, ...headers } });
const put = (path: string, body: unknown, headers = {}) =>
  fetch(at(path), { method: 'PUT', body, headers: { ...AS_ADMIN, ...headers }, duplex: 'half' });
const bytesOf = async (response: Response) => Buffer.from(await response.arrayBuffer());
const inTransaction = (work: () => Promise<unknown>) => {
  const { database } = server.db;
  return database.transaction((executor) => withAmbient({ database, executor }, work));
};

describe('for await over a collection', () => {
  const OPEN = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND state = 'idle in transaction'";

  test('gives every row in order, from one snapshot, a batch at a time', async () => {
    const ids = [];
    server.db.statements.length = 0;
    for await (const { id } of Numbers.where({ ownerId: { _lt: 5 } }).orderBy({ field: 'id', direction: 'DESC' })) {
      if (ids.push(id) === 1) await Numbers.findById(1).set({ ownerId: 9 });
    }
    await Numbers.findById(1).set({ ownerId: 1 });
    expect(ids).toEqual(Array.from({ length: 3000 }, (_, index) => 3000 - index));
    expect(server.db.statements.filter((sql) => sql.startsWith('FETCH')).length).toBeGreaterThan(3);
  });

  test('keeps a limit, associations and typed values, in batches of the size asked for', async () => {
    const sizes = [];
    for await (const rows of Numbers.limit(250).batches(100)) sizes.push(rows.length);
    expect(sizes).toEqual([100, 100, 50]);
    const seen = [];
    for await (const doc of Docs.filterByFolderId(2)) seen.push(doc);
    expect(seen).toMatchObject([{ id: 2, body: null, editedAt: expect.any(Date) }]);
    expect(() => Numbers.batches(0)).toThrow(/size must be a whole number/);
  });

  test('gives its connection back on break and on an error', async () => {
    for await (const _ of Numbers) {
      expect(await server.sql(OPEN)).toHaveLength(1);
      break;
    }
    const failing = async () => {
      for await (const _ of Numbers) throw new Error('stop');
    };
    await expect(failing()).rejects.toThrow('stop');
    expect(await server.sql(OPEN)).toHaveLength(0);
  });

  test("in a transaction, sees that one's writes, nests, and leaves no cursor open", async () => {
    await inTransaction(async () => {
      await Folders.append({ id: 3 });
      const pairs = [];
      for await (const outer of Folders)
        for await (const inner of Folders) {
          pairs.push([outer.id, inner.id]);
          break;
        }
      expect(pairs).toEqual([1, 2, 3].map((id) => [id, 1]));
      expect(await sql`SELECT name FROM pg_cursors WHERE name <> ''`).toEqual([]);
    });
  });

  test("on a held connection, lets the loop's statements run and commit", async () => {
    await withConnection(async () => {
      for await (const [folder] of Folders.batches(1)) {
        await Folders.append({ id: Number(folder?.id) + 10 });
        expect(await server.sql(OPEN)).toHaveLength(0);
      }
      expect(await Folders.count()).toBe(4);
      expect(await sql`SELECT name FROM pg_cursors WHERE name <> ''`).toEqual([]);
    });
  });

  test("in a resolver, obeys the caller's rules", async () => {
    expect(await server.data('{ walked }', {}, as('user', 1))).toEqual({ walked: 1000 });
    expect(await server.error('{ walked }', {}, as('reader'))).toMatchObject({ code: 'FORBIDDEN' });
  });
});

describe('a large object', () => {
  test('is written and read as streams, whole or by range', async () => {
    const object = await createLargeObject();
    await pipeline(Readable.from([BYTES.subarray(0, 7), BYTES.subarray(7)]), object.createWriteStream());
    expect(await object.size()).toBe(BYTES.length);
    expect(BYTES.equals(await buffer(largeObject(object.id).createReadStream()))).toBe(true);
    const part = await buffer(object.createReadStream({ start: 262_000, end: 530_000 }));
    expect(part.equals(BYTES.subarray(262_000, 530_001))).toBe(true);
    await object.unlink();
    await expect(object.size()).rejects.toMatchObject({ code: 'NOT_FOUND' });
    await expect(buffer(object.createReadStream())).rejects.toThrow(`There is no large object ${object.id}.`);
  });

  test('seeks and truncates, also past 4 GB', async () => {
    const object = await createLargeObject();
    onTestFinished(() => object.unlink());
    await object.write('hello world');
    expect(await object.seek(-5, 'end')).toBe(6);
    expect(String(await object.read(3))).toBe('wor');
    await object.seek(-3, 'current');
    expect(await textOf(object.createReadStream())).toBe('world');
    await object.seek(2 ** 33);
    await object.write('far');
    await object.seek(-4, 'end');
    expect([await object.size(), String(await object.read(100))]).toEqual([2 ** 33 + 3, '\0far']);
    await object.truncate(5);
    expect(await textOf(object.createReadStream({ start: 0 }))).toBe('hello');
    await expect(object.seek(-6, 'end')).rejects.toMatchObject({ code: 'BAD_USER_INPUT' });
    expect(() => largeObject(1.5)).toThrow(/id must be a whole number/);
  });

  test('is undone with the transaction that wrote it', async () => {
    const failing = inTransaction(async () => {
      await pipeline(Readable.from(['a']), (await createLargeObject()).createWriteStream());
      await Docs.findById(1).file('body').write('b');
      throw new Error('undo');
    });
    await expect(failing).rejects.toThrow('undo');
    expect(await objects()).toBe(0);
  });
});

describe('a file field', () => {
  test('is uploaded, described, followed, downloaded and removed', async () => {
    const next = server.subscribe('subscription { docsByPk(id: 1) { body } }');
    expect(await next()).toEqual({ docsByPk: { body: null } });
    const before = (await Docs.findById(1).get()).editedAt;
    const headers = { ...as('user', 1), 'content-type': 'Image/PNG; x=1' };
    const stored = await (await put('1/body?name=C:\\me\\Grüße "1".png', BYTES, headers)).json();
    const sha256 = createHash('sha256').update(BYTES).digest('hex');
    expect(stored).toEqual({ id: expect.any(Number), name: 'Grüße "1".png', type: 'image/png', size: 600_001, sha256 });
    expect(await next()).toEqual({ docsByPk: { body: stored } });
    expect((await Docs.findById(1).get()).editedAt > before).toBe(true);

    const response = await get('1/body', as('user', 1));
    expect(BYTES.equals(await bytesOf(response))).toBe(true);
    expect(response.headers.get('content-disposition')).toBe(
      `inline; filename="Gr__e \\"1\\".png"; filename*=UTF-8''Gr%C3%BC%C3%9Fe%20%221%22.png`,
    );
    expect((await get('1/body', { 'if-none-match': response.headers.get('etag') })).status).toBe(304);
    const head = await fetch(at('1/body'), { method: 'HEAD', headers: AS_ADMIN });
    expect([head.headers.get('content-length'), head.headers.get('content-type')]).toEqual(['600001', 'image/png']);
    expect((await fetch(at('1/body'), { method: 'DELETE', headers })).status).toBe(204);
    expect([(await get('1/body')).status, await objects()]).toEqual([404, 0]);
  });

  test('must be a plain column of a table', () => {
    expect(() => persist('A', { files: file().array() })).toThrow(/A.files: a file field cannot be an array/);
    expect(() => persist('A', { scan: file() }, { view: true })).toThrow(/a view cannot have a file field/);
    expect(() => persist('A', { scan: file(0) })).toThrow(/must be a whole number above 0/);
  });

  test('is read and written through the typed API, also when empty', async () => {
    const body = Docs.findById(1).file('body');
    expect(await body.read()).toBeNull();
    expect(await body.write(new Blob(['hello ', 'world']).stream())).toMatchObject({ size: 11, name: null });
    expect(await textOf(await body.read({ start: 6, end: 8 }))).toBe('wor');
    await body.write('');
    expect([await textOf(await body.read()), await (await get('1/body')).text()]).toEqual(['', '']);
    await expect(Docs.findById(9).file('body').write('a')).rejects.toMatchObject({ code: 'NOT_FOUND' });
    await expect(Docs.findById(1).file('icon').write('eleven bytes')).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
    expect(() => Docs.findById(1).file('title')).toThrow(/Doc.title is not a file field/);
    expect(await objects()).toBe(1);
  });

  test.each([
    [{ range: 'bytes=2-4' }, 206, '234', 'bytes 2-4/10'],
    [{ range: 'bytes=7-' }, 206, '789', 'bytes 7-9/10'],
    [{ range: 'bytes=-2' }, 206, '89', 'bytes 8-9/10'],
    [{ range: 'bytes=8-99' }, 206, '89', 'bytes 8-9/10'],
    [{ range: 'bytes=10-' }, 416, '', 'bytes */10'],
    [{ range: 'bytes=-99' }, 200, '0123456789', null],
    [{ range: 'bytes=0-1,5-6' }, 200, '0123456789', null],
    [{ range: 'bytes=x' }, 200, '0123456789', null],
    [{ range: 'bytes=2-4', 'if-range': '"an older one"' }, 200, '0123456789', null],
  ])('answers %o', async (headers, ...expected) => {
    await Docs.findById(1).file('body').write('0123456789');
    const response = await get('1/body', headers);
    expect([response.status, await response.text(), response.headers.get('content-range')]).toEqual(expected);
  });

  test.each(['text/html', 'image/svg+xml', 'application/xhtml+xml', 'text/javascript', 'text/css', 'video/x+xml'])(
    'of the type %s cannot run',
    async (type) => {
      await put('1/body', '<script>alert(1)</script>', { 'content-type': type });
      expect(Object.fromEntries((await get('1/body')).headers)).toMatchObject({
        'content-type': 'application/octet-stream',
        'content-disposition': 'attachment',
        'x-content-type-options': 'nosniff',
        'content-security-policy': expect.stringMatching(/^sandbox; default-src 'none'/),
      });
    },
  );

  test("follows its row's rules", async () => {
    await put('1/body', 'secret');
    const callers = [as('user', 2), as('clerk'), as('reader'), as('scanner'), {}];
    const statuses = (method: string, body?: string) =>
      Promise.all(callers.map(async (headers) => (await fetch(at('1/body'), { method, body, headers })).status));
    expect(await statuses('GET')).toEqual([404, 403, 200, 403, 401]);
    expect(await statuses('PUT', 'other')).toEqual([404, 403, 403, 200, 401]);
    expect(await statuses('DELETE')).toEqual([404, 403, 403, 204, 401]);
    expect([(await get('9/body')).status, (await get('x/body')).status, await objects()]).toEqual([404, 404, 0]);
  });

  test('follows guards, persisted operations and plugins', async () => {
    await put('1/body', 'secret');
    const statusesWith = async (more: object) => {
      const other = await serverForTest(defineApi({ ...definition, ...more }), { on: server.db });
      const send = (init: object) => fetch(at('1/body', other), { headers: as('user', 1), ...init });
      return [(await send({})).status, (await send({ method: 'PUT', body: 'new' })).status];
    };
    const guards = { never: () => false, first: (_context, { args }) => args.id === 1 };
    expect(await statusesWith({ guards, guarded: { docsByPk: ['first'], updateDocsByPk: ['never'] } })).toEqual([
      200, 403,
    ]);
    expect(await statusesWith({ guards, guarded: { docsByPk: ['never'] } })).toEqual([403, 200]);
    expect(await statusesWith({ persistedOperations: {} })).toEqual([403, 403]);
    expect(await statusesWith({ plugins: [{}] })).toEqual([404, 404]);
  });

  test("cannot be pointed at another row's file by any front end", async () => {
    const theirs = await (await put('2/body', 'secret')).json();
    const variables = { set: { body: theirs }, row: { id: 3, folderId: 1, ownerId: 1, title: '', body: theirs } };
    for (const mutation of [
      'mutation ($set: DocSetInput) { updateDocsByPk(pkColumns: { id: 1 }, _set: $set) { id } }',
      'mutation ($row: DocInsertInput!) { insertDocsOne(object: $row) { id } }',
    ])
      expect((await server.error(mutation, variables)).message).toMatch(/"body" is not defined/);
    const headers = { ...AS_ADMIN, 'content-type': 'application/json' };
    await fetch(at('1'), { method: 'PATCH', headers, body: JSON.stringify(variables.set) });
    expect(() => Docs.findById(1).set(variables.set)).toThrow(/body cannot be written/);
    await Docs.where({ body: { _eq: theirs } }).append({ id: 4, folderId: 1, ownerId: 1, title: '' });
    expect(await server.sql('SELECT id FROM doc WHERE body IS NOT NULL')).toEqual([{ id: 2 }]);
  });

  test.each([
    ['a size above the limit', '1/body', () => Buffer.alloc(1_000_001), {}, 413],
    ['the same, unannounced', '1/body', () => Readable.from([BYTES, BYTES]), {}, 413],
    ["a size above the field's own", '1/icon', () => 'eleven bytes', {}, 413],
    ["a hook's objection", '1/body', () => BYTES, { 'content-disposition': 'attachment; filename=virus.exe' }, 400],
    ['a malformed type', '1/body', () => 'a', { 'content-type': 'text/plain, text/html' }, 400],
    ['a control character in the name', '1/body?name=a%0D%0Ab', () => 'a', {}, 400],
    ['a form', '1/body', () => new FormData(), {}, 415],
  ])('refuses %s, and keeps what it had', async (_, path, body, headers, status) => {
    await put('1/body', 'old');
    expect((await put(path, body(), headers)).status).toBe(status);
    expect([await (await get('1/body')).text(), await objects()]).toEqual(['old', 1]);
  });

  test('a stalled upload holds no connection, and leaves nothing when it is cut short', async () => {
    const upload = request(at('1/body'), { method: 'PUT', headers: AS_ADMIN }).on('error', () => {});
    upload.write(BYTES);
    await expect.poll(objects, soon).toBe(1);
    // The server's pool has one connection.
    expect(
      await server.data('mutation { updateDocsByPk(pkColumns: { id: 1 }, _set: { title: "free" }) { id } }'),
    ).toEqual({ updateDocsByPk: { id: 1 } });
    upload.destroy();
    await expect.poll(objects, soon).toBe(0);
    expect(server.faults).toEqual([]);
  });

  test('an upload is refused if the row leaves the rule meanwhile', async () => {
    const upload = request(at('1/body'), { method: 'PUT', headers: as('user', 1) });
    upload.write('some');
    await expect.poll(objects, soon).toBe(1);
    await server.sql('UPDATE doc SET owner_id = 2');
    const [response] = await once(upload.end(), 'response');
    expect([response.resume().statusCode, await objects()]).toEqual([404, 0]);
  });

  test("follows row-level security, with a role that has no rights to Scribe's schema", async () => {
    const role = `holder_${randomBytes(4).toString('hex')}`;
    await server.sql(`CREATE ROLE ${role}; GRANT ALL ON doc TO ${role}; ALTER TABLE doc ENABLE ROW LEVEL SECURITY;
      CREATE POLICY first ON doc TO ${role} USING (id = 1)`);
    onTestFinished(() => server.sql(`DROP OWNED BY ${role}; DROP ROLE ${role}`));
    const secured = await serverForTest(defineApi({ ...definition, postgresSession: () => ({ role }) }), {
      on: server.db,
    });
    const send = (id: number, init = {}) => fetch(at(`${id}/body`, secured), { headers: as('user', id), ...init });
    await put('2/body', 'hidden');
    for (const body of ['first', 'second']) await send(1, { method: 'PUT', body });
    expect([await (await send(1)).text(), await objects()]).toEqual(['second', 2]);
    expect([(await send(2)).status, (await send(2, { method: 'PUT', body: 'a' })).status]).toEqual([404, 404]);
  });

  test('a stalled download holds no connection', async () => {
    const { id } = await Docs.findById(1).file('body').write('a');
    await largeObject(id).truncate(2 ** 30);
    await server.sql(`UPDATE doc SET body = body || '{"size": ${2 ** 30}}' WHERE id = 1`);
    const [response] = await once(request(at('1/body'), { headers: AS_ADMIN }).end(), 'response');
    expect(await server.data('{ docsByPk(id: 1) { id } }')).toEqual({ docsByPk: { id: 1 } });
    response.destroy();
    await expect.poll(() => server.endpoint.traffic.underWay, soon).toBe(0);
    expect(server.faults).toEqual([]);
  });
});

describe('a file lasts as long as a row has it, whoever writes', () => {
  test.each([
    ['DELETE FROM doc WHERE id = 1', 1],
    ['DELETE FROM folder', 0],
    ['TRUNCATE folder CASCADE', 0],
    ['UPDATE doc SET body = NULL WHERE id = 2', 1],
    ["UPDATE doc SET title = 'other'", 2],
    ['BEGIN; DELETE FROM doc; ROLLBACK', 2],
    ['UPDATE doc SET body = other.body FROM doc AS other WHERE other.id <> doc.id', 2],
    ['UPDATE doc SET icon = body, body = NULL', 2],
    ['INSERT INTO doc SELECT id + 2, 2, 2, title, body FROM doc; DELETE FROM doc WHERE id < 4', 1],
  ])('%s leaves %i', async (statement, left) => {
    for (const id of [1, 2, 2]) await Docs.findById(id).file('body').write('a');
    await server.sql(statement);
    expect(await objects()).toBe(left);
  });

  test('a soft-deleted row keeps its file until it is purged, and an old version does not replace it', async () => {
    await Pages.append({ id: 1 });
    const scan = Pages.findById(1).file('scan');
    for (const version of ['first', 'second']) await scan.write(version);
    await Pages.findById(1).remove();
    expect([await scan.read(), await objects()]).toEqual([null, 1]);
    await Pages.findById(1).restore();
    await Pages.findById(1).restoreVersion(2);
    expect(await textOf(await scan.read())).toBe('second');
    await Pages.findById(1).hardDelete();
    expect(await objects()).toBe(0);
  });

  test('an object that was not made as a file is never unlinked', async () => {
    const object = await createLargeObject();
    await server.sql(`UPDATE doc SET body = '{"id": ${object.id}}', icon = '{"id": "nonsense"}'; DELETE FROM doc`);
    expect(await objects()).toBe(1);
    await object.unlink();
  });

  test('a sweep takes what one commit could not, and uploads that never ended', async () => {
    await server.sql(`INSERT INTO doc (id, folder_id, owner_id, title, body)
      SELECT i, 1, 1, '', jsonb_build_object('id', scribe.create_file('public', 'doc', 'body')::int8) FROM generate_series(3, 1007) i`);
    await server.sql("SELECT scribe.create_file('public', 'doc', 'body'); TRUNCATE doc");
    expect(await objects()).toBe(6);
    await sweepFiles(server.db.database);
    expect(await objects()).toBe(1);
    await server.sql("UPDATE scribe.files SET kept_until = kept_until - interval '25 hours'");
    await sweepFiles(server.db.database);
    expect(await objects()).toBe(0);
  });

  test('through renames, kept columns and drops, and for logins other than the owner', async () => {
    const { database, url, drop } = await createDatabase();
    const [owner, app] = ['owner', 'app'].map((name) => `${name}_${randomBytes(4).toString('hex')}`);
    await database.query(`CREATE ROLE ${owner} LOGIN PASSWORD 'a'; CREATE ROLE ${app} LOGIN PASSWORD 'a';
      ALTER DATABASE ${new URL(url).pathname.slice(1)} OWNER TO ${owner}`);
    const [asOwner, asApp] = [owner, app].map(
      (username) => new Database(Object.assign(new URL(url), { username, password: 'a' }).href),
    );
    onTestFinished(async () => {
      await Promise.all([asOwner.close(), asApp.close()]);
      await drop();
      await server.sql(`DROP ROLE ${owner}, ${app}`);
    });
    const model = (columns: object) => persist('Scan', { id: serial(), ...columns }).primaryKey('id');
    const push = (collections: object[], pushOptions = {}) =>
      pushTables(
        asOwner,
        collections.map((each) => relationOf(each).base.table),
        pushOptions,
      );
    const write = (collection, field: string) =>
      withAmbient({ database: asApp, executor: asApp }, () => collection.findById(1).file(field).write('a'));

    const first = model({ front: file(), back: file().column('bäck\'"$$') });
    await push([first]);
    expect((await planPush(asOwner, [relationOf(first).base.table])).steps).toEqual([]);
    await asOwner.query(
      `GRANT USAGE ON SCHEMA scribe TO ${app}; GRANT ALL ON "Scan" TO ${app}; INSERT INTO "Scan" VALUES (1)`,
    );
    for (const field of ['front', 'back']) await write(first, field);
    const renamed = model({ face: file().renamedFrom('front') });
    await push([renamed], { skipDataLoss: true });
    await write(renamed, 'face');
    expect(await objects(database)).toBe(2);
    await push([renamed], { allowDataLoss: true });
    expect(await objects(database)).toBe(1);
    await asOwner.query('ALTER TABLE "Scan" DISABLE TRIGGER scribe_files');
    await expect(write(renamed, 'face')).rejects.toMatchObject({ code: 'SCHEMA_MISMATCH' });
    await push([Folders], { allowDataLoss: true });
    expect(await objects(database)).toBe(0);
  });
});

test('with replicas, a write of a file gives the position to read after', async () => {
  const settings = { database: { replicaUrls: [server.db.url] } };
  const replicated = await serverForTest(defineApi(definition), { on: server.db, settings });
  for (const write of [{ method: 'PUT', body: 'new' }, { method: 'DELETE' }]) {
    const { headers } = await fetch(at('1/body', replicated), { ...write, headers: AS_ADMIN });
    expect(headers.get('x-scribe-read-after')).toMatch(/^\d+$/);
  }
});
