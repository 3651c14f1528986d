// A bar chart of each server's throughput beside the baseline's, as SVG that suits a light or a dark page.
import { ratio } from './rounds.mjs';
import { SERVERS } from './servers.mjs';

const COLOURS = { scribe: '#2563eb', postgraphile: '#d97706', drizzle: '#65a30d', yoga: '#a3a3a3' };
const [WIDTH, LEFT, RIGHT, TOP, BOTTOM, BAR, GAP] = [760, 80, 50, 72, 30, 14, 14];
const STEP = 0.25;

export function chartOf(results) {
  const groups = Object.entries(results).filter(([, { baseline }]) => baseline);
  const servers = Object.keys(COLOURS).filter((name) => groups.every(([, samples]) => samples[name]));
  const values = groups.map(([, samples]) => servers.map((name) => ratio(samples[name], samples.baseline).median));
  const steps = Math.ceil(Math.max(1, ...values.flat()) / STEP);
  const x = (value) => Math.round(LEFT + (value / (steps * STEP)) * (WIDTH - LEFT - RIGHT));
  const groupHeight = servers.length * BAR + GAP;
  const floor = TOP + groups.length * groupHeight;
  const text = (left, top, words, more = '') => `<text x="${left}" y="${top}"${more}>${words}</text>`;
  const box = (left, top, width, name) =>
    `<rect x="${left}" y="${top}" width="${width}" height="${BAR - 2}" rx="2" fill="${COLOURS[name]}"/>`;

  const title = 'Throughput as a share of hand-written SQL (longer is better)';
  const legend = servers.flatMap((name, index) => [
    box(LEFT + index * 150, 40, 12, name),
    text(LEFT + index * 150 + 18, 50, SERVERS[name].label),
  ]);
  const grid = Array.from({ length: steps + 1 }, (_, step) => step * STEP).flatMap((value) => [
    `<path d="M${x(value)} ${TOP - 8}V${floor}" stroke="#888" ${value === 1 ? 'stroke-dasharray="4 3"' : 'opacity="0.2"'}/>`,
    text(x(value), floor + 16, value, ' text-anchor="middle"'),
  ]);
  const bars = groups.flatMap(([workload], group) => {
    const top = TOP + group * groupHeight;
    return [
      text(LEFT - 10, top + (servers.length * BAR) / 2 + 3, workload, ' text-anchor="end" font-weight="600"'),
      ...values[group].flatMap((value, index) => [
        box(LEFT, top + index * BAR, x(value) - LEFT, servers[index]),
        text(x(value) + 5, top + index * BAR + 10, value.toFixed(2), ' font-size="11" class="value"'),
      ]),
    ];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${floor + BOTTOM}" width="${WIDTH}" role="img" font-family="system-ui, sans-serif" font-size="13">`,
    `<title>${title}</title>`,
    '<style>svg { --page: #fff; --ink: #222 } @media (prefers-color-scheme: dark) { svg { --page: #111; --ink: #ddd } }',
    'text { fill: var(--ink) } .page { fill: var(--page) } .value { stroke: var(--page); stroke-width: 3; paint-order: stroke }</style>',
    '<rect class="page" width="100%" height="100%" rx="6"/>',
    text(LEFT, 24, title, ' font-size="15" font-weight="600"'),
    ...legend,
    ...grid,
    ...bars,
    '</svg>\n',
  ].join('\n');
}
