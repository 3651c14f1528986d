// A generated project of any size.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** A model of ten fields with keys, an association, a join, a grouping, and reads and writes on them. */
function model(index) {
  const parent = Math.floor(index / 2);
  const imports = index > 0 ? `import { type Model${parent}, Rows${parent} } from './model${parent}.js';` : '';
  return `import { count, type Float, persist, type Serial, sum, to, type Varchar } from 'scribeql';
${imports}
export type Model${index} = {
  id: Serial; parentId: number | null; code: Varchar<20>; title${index}: string; amount: number; ratio: Float;
  status: 'draft' | 'live' | 'gone'; tags: string[]; createdAt: Date; settings: { theme: string; size?: number };
};
export const Rows${index} = persist<Model${index}>()
  .primaryKey('id').uniqueIndexBy('code').indexBy('status', 'amount')
  .foreignKey('parentId', to<Model${parent}>('id')).defaults({ amount: 0 });
export const Linked${index} = Rows${index}
  .filter((row) => row.status !== 'gone' && row.settings.theme === 'dark')
  .extend((row) => ({ ...row, isBig: row.amount > 10, parent: Rows${parent}.findById(row.parentId) }))
  .private('ratio');
export const Totals${index} = Rows${index}
  .leftJoin((row) => Rows${parent}.filterById(row.parentId))
  .groupBy('status')
  .extend((rows) => ({ ...rows, total: count(), amount: sum(rows.amount) }));
export async function use${index}() {
  const added = await Rows${index}.append({ code: '', title${index}: '', ratio: 1, status: 'live', tags: [], createdAt: new Date(), settings: { theme: '' } }).returning();
  await Linked${index}.findById(added.id).set((row) => ({ amount: row.amount + 1 }));
  return [(await Linked${index}.list())[0]?.parent?.code, (await Totals${index}.list())[0]?.total];
}
`;
}

/** Writes a module for each model, and an index that serves them all. */
export function writeModels(project, count) {
  const indexes = Array.from({ length: count }, (_, index) => index);
  mkdirSync(join(project, 'schema'));
  for (const index of indexes) writeFileSync(join(project, `schema/model${index}.ts`), model(index));
  const lines = [
    "import { defineApi } from 'scribeql';",
    ...indexes.map((index) => `import { Rows${index} } from './model${index}.js';`),
    `export default defineApi({ models: { ${indexes.map((index) => `rows${index}: Rows${index}`).join(', ')} } });`,
  ];
  writeFileSync(join(project, 'schema/index.ts'), lines.join('\n'));
}
