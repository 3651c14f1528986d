import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { relationOf } from '../../src/collections/state.js';
import { declareComponent } from '../../src/components/declare.js';
import { schemaCopies } from '../../src/components/remote.js';
import { createScribe, defineApi } from '../../src/index.js';
import { pushTables } from '../../src/migrate/push.js';
import { hostOf, restOf } from '../rest/client.js';
import { createDatabase } from '../support/database.js';
import { ADMIN_SECRET, clientOf } from '../support/server.js';

describe('a remote schema', () => {
  const schemaWith = (...names: string[]) =>
    JSON.stringify({
      type: 'object',
      required: names,
      properties: Object.fromEntries(names.map((name) => [name, { type: 'integer' }])),
    });
  const meteors = (name: string) => declareComponent({ path: '', names: ['Sky', name] });

  /** A server of schemas, and a way to start servers that use it. Each has a collection of its own, as a process would. */
  async function setUp(name: string, body: string) {
    const source = { status: 200, body, asked: [] as string[] };
    const url = await hostOf((request, response) => {
      source.asked.push(request.url);
      response.writeHead(source.status).end(source.body);
    });
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
    vi.stubEnv('SCRIBE_SCHEMA_BASE_URL', `${url}/v1/`).stubEnv('SCRIBE_SCHEMA_REFRESH_MS', '30');
    onTestFinished(() => void (vi.unstubAllEnvs() && warn.mockRestore()));
    const db = await createDatabase();
    onTestFinished(db.drop);
    await pushTables(
      db.database,
      [meteors(name), schemaCopies()].map((each) => relationOf(each).base.table),
    );
    const start = async (rules = {}) => {
      const models = { [`sky${name}`]: meteors(name).access(rules) };
      const scribe = await createScribe({
        api: defineApi({ models }),
        databaseUrl: db.url,
        adminSecret: ADMIN_SECRET,
        onError: warn,
      });
      onTestFinished(scribe.close);
      const origin = await hostOf(scribe.handler);
      const { send } = restOf(() => origin);
      const write = async (data: object) => (await send(`POST /sky/${name}`, data)).status;
      return { ...clientOf(() => `${origin}/graphql`), send, write };
    };
    const warned = (text: string) =>
      vi.waitFor(() => expect(String(warn.mock.calls)).toContain(text), { timeout: 20_000 });
    return { db, source, start, warned };
  }
  const eventually = (read: () => Promise<unknown>) => expect.poll(read, { timeout: 20_000 });

  test('validates and types data, follows changes, and is shared through PostgreSQL in an outage', async () => {
    const { db, source, start, warned } = await setUp('Meteors', `\uFEFF${schemaWith('mass')}`);
    const first = await start();
    expect(source.asked[0]).toBe('/v1/sky/meteors/schema');
    expect([await first.write({}), await first.write({ mass: 1 })]).toEqual([400, 200]);

    source.body = schemaWith('mass', 'speed');
    await eventually(async () => (await first.run('{ skyMeteors { data { mass speed } } }')).data).toEqual({
      skyMeteors: [{ data: { mass: 1, speed: null } }],
    });
    await eventually(() => db.database.query('SELECT schema FROM scribe.component_schemas')).toEqual([
      { schema: source.body },
    ]);

    source.status = 503;
    const second = await start();
    await warned('status 503');
    for (const each of [first, second])
      expect([await each.write({ mass: 1 }), await each.write({ mass: 1, speed: 2 })]).toEqual([400, 200]);
  });

  test('is kept when what comes next is no good', async () => {
    const { source, start, warned } = await setUp('Bolides', schemaWith('mass'));
    const rules = { guest: { read: { where: { data: { mass: { _gt: 0 } } } } } };
    const first = await start(rules);
    const bad = [
      ['<html>', 'not valid JSON'],
      ['{"error":"busy"}', 'has none of'],
      ['{"type":"thing"}', '#/type'],
      [schemaWith('speed'), 'do not fit the API'],
    ];
    for (const [body, warning] of bad) {
      source.body = body;
      await warned(warning);
    }
    for (const each of [first, await start(rules)])
      expect([await each.write({ speed: 1 }), await each.write({ mass: 1 })]).toEqual([400, 200]);
  });

  test('that has never been fetched stops only writes, until it is', async () => {
    const { source, start } = await setUp('Dust', schemaWith('mass'));
    source.status = 500;
    const first = await start();
    expect([(await first.send('GET /sky/dust')).status, await first.write({ mass: 1 })]).toEqual([200, 500]);
    source.status = 200;
    await eventually(() => first.write({ mass: 1 })).toBe(200);
  });
});
