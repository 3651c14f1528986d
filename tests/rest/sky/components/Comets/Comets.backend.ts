import { component, type Routes, ScribeError, session } from '../../../../../src/index.js';

const own = { created_by: { _eq: session('userId') } };

export const Comets = component(import.meta.url, { formats: { designation: /^\d+P$/ } })
  .hooks({
    beforeDelete: (row) => {
      if (row.data.lost) throw new ScribeError('BAD_USER_INPUT', 'A lost comet stays on record.');
    },
  })
  .access({
    astronomer: { read: { where: own }, insert: true, update: { where: own } },
    guest: { read: { where: { data: { observer: { _eq: session('userId') } } } } },
  });

export const routes: Routes = {
  'GET /count': { roles: ['astronomer', 'reporter'], handle: async () => ({ comets: await Comets.count() }) },
  'POST /:id/split': {
    roles: ['astronomer'],
    handle: async ({ params, body }) => {
      for (const title of body.titles) await Comets.append({ data: { title, splitFrom: Number(params.id) } });
      if (body.titles.length < 2) return Response.json({ problem: 'too few' }, { status: 422 });
    },
  },
  'GET /:id/label': ({ params, query }) => new Response(`${query.get('prefix')}${params.id}`),
  'GET /sealed': { guards: ['absent'], handle: () => 'open' },
};
