// Every relative link in the docs leads to a file, and to a heading if it names one. The README links every page.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const manual = readdirSync('docs').flatMap((name) => (name.endsWith('.md') ? join('docs', name) : []));
const proseOf = (page) => readFileSync(page, 'utf8').replace(/^```[\s\S]*?^```$/gm, '');

/** As GitHub spells them. */
function anchorsOf(page) {
  const headings = [...proseOf(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) => heading.toLowerCase());
  return headings.map((heading) => heading.replace(/[^\w -]/g, '').replaceAll(' ', '-'));
}

function linksOf(page) {
  return [...proseOf(page).matchAll(/\]\((?!\w+:)([^)#]*)(?:#([^)]*))?\)/g)].map(([, path, anchor]) => ({
    file: path ? join(dirname(page), path) : page,
    anchor,
  }));
}

const broken = ['README.md', 'examples/board/README.md', ...manual].flatMap((page) =>
  linksOf(page)
    .filter(({ file, anchor }) => !existsSync(file) || (anchor && !anchorsOf(file).includes(anchor)))
    .map(({ file, anchor }) => `${page} links to ${file}${anchor ? `#${anchor}` : ''}, which does not exist`),
);
const listed = linksOf('README.md').map(({ file }) => file);
const unlisted = manual.filter((page) => !listed.includes(page)).map((page) => `README.md does not link to ${page}`);

const problems = [...broken, ...unlisted];
console.log(problems.join('\n') || `The links of ${manual.length} pages lead somewhere.`);
process.exit(problems.length > 0 ? 1 : 0);
