// The demo's data. `scribe dev` runs this while the embedded database is empty.
import { Comments } from './schema/comments.js';
import { Labels, TicketLabels } from './schema/labels.js';
import { People } from './schema/people.js';
import { Projects } from './schema/projects.js';
import { type Ticket, Tickets } from './schema/tickets.js';

const PASSWORD = 'demo-password';

const signUp = async (name: string): Promise<number> => {
  const email = `${name.toLowerCase().replace(' ', '.')}@example.com`;
  return (await People.signUp({ name, email }, PASSWORD)).id;
};
const addLabel = async (name: string, color: string): Promise<number> =>
  (await Labels.append({ name, color }).returning()).id;

async function seed(): Promise<void> {
  const [lead, designer, engineer] = [
    await signUp('Demo Lead'),
    await signUp('Demo Designer'),
    await signUp('Demo Engineer'),
  ];
  const [bug, feature, docs, speed] = [
    await addLabel('bug', '#d73a4a'),
    await addLabel('feature', '#1d76db'),
    await addLabel('docs', '#0e8a16'),
    await addLabel('speed', '#fbca04'),
  ];
  const web = await Projects.append({
    key: 'WEB',
    name: 'Seed catalogue',
    summary: 'The shop where gardeners order seeds.',
    isPublic: true,
    leadId: lead,
  }).returning();
  const ops = await Projects.append({
    key: 'OPS',
    name: 'Warehouse',
    summary: 'Picking, packing and stock counts.',
    leadId: engineer,
  }).returning();

  type Details = Partial<Omit<Ticket, 'id' | 'projectId' | 'title' | 'updatedAt'>> & {
    labels?: number[];
    comments?: [author: number, body: string][];
  };
  const addTicket = async (
    project: { id: number },
    title: string,
    { labels = [], comments = [], ...details }: Details,
  ): Promise<void> => {
    const { id: ticketId } = await Tickets.append({
      projectId: project.id,
      title,
      reporterId: lead,
      ...details,
    }).returning();
    await TicketLabels.append(labels.map((labelId) => ({ ticketId, labelId })));
    await Comments.append(comments.map(([authorId, body]) => ({ ticketId, authorId, body })));
  };

  await addTicket(web, 'The basket forgets its contents after signing in', {
    description: 'Add a packet as a guest and then sign in: the basket is empty.',
    status: 'started',
    priority: 'urgent',
    assigneeId: engineer,
    labels: [bug],
    comments: [
      [engineer, 'The guest basket is dropped when the session is renewed. I will merge the two instead.'],
      [designer, 'If a packet is in both, keep the larger quantity rather than adding them.'],
    ],
  });
  await addTicket(web, 'Show a sowing calendar for each variety', {
    description: 'Twelve cells, marked for sowing indoors, sowing outdoors and harvest.',
    status: 'review',
    reporterId: designer,
    assigneeId: designer,
    dueOn: '2027-02-01',
    labels: [feature],
    comments: [[lead, 'Colour alone is hard to read in sunlight. Could each cell have a symbol too?']],
  });
  await addTicket(web, 'Search is slow for one-letter queries', {
    priority: 'high',
    reporterId: engineer,
    labels: [bug, speed],
  });
  await addTicket(web, 'Let gardeners filter by hardiness zone', { labels: [feature] });
  await addTicket(web, 'Explain germination rates on the help page', {
    status: 'done',
    priority: 'low',
    assigneeId: designer,
    labels: [docs],
  });
  await addTicket(ops, 'Packing slips cut off long variety names', {
    status: 'started',
    assigneeId: designer,
    labels: [bug],
    comments: [[designer, 'Wrapping to a second line fits every name in the catalogue.']],
  });
  await addTicket(ops, 'Warn when a seed lot is near its expiry', {
    priority: 'high',
    reporterId: engineer,
    dueOn: '2027-01-15',
    labels: [feature],
  });
  await addTicket(ops, 'Sort pick lists by shelf', { status: 'done', assigneeId: engineer, labels: [speed] });
}

if ((await People.count()) === 0) await seed();
