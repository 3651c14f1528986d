import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { InvalidArgumentError } from 'commander';
import { COMPONENTS } from '../../components/folders.js';
import { displayPath } from '../../files/display-path.js';
import { readTextFile } from '../../files/text.js';
import { usingFiles } from '../../migrate/file-errors.js';
import { ScribeError } from '../../model/errors.js';
import { lowerFirst, MAX_IDENTIFIER_BYTES, pascalCase, plural, singular, snakeCase } from '../../model/names.js';
import { type ProjectFlags, projectCommand } from '../command.js';
import { schemaModules } from '../project.js';
import { paint } from '../terminal.js';

/** GraphQL's own types, and those that the new file uses. */
const RESERVED = /^(Query|Mutation|Subscription|String|Int|Float|Boolean|Date|Serial|Varchar)$/;

export const command = projectCommand('add')
  .description("write a new model's file, and serve the model")
  .argument('<name>', 'what one row is, such as comment or InvoiceLine', typeName)
  .action((type: string, { project }: ProjectFlags) => add(project, type));

function typeName(name: string): string {
  if (!/^[A-Za-z][\w -]*$/.test(name))
    throw new InvalidArgumentError('Start with a letter, and use only A to Z, digits, spaces, _ and -.');
  const type = singular(pascalCase(name));
  if (RESERVED.test(type))
    throw new InvalidArgumentError(`${type} is the name of a built-in type. Add a word, as in User${type}.`);
  if (type.length > MAX_IDENTIFIER_BYTES)
    throw new InvalidArgumentError(`PostgreSQL's names have at most ${MAX_IDENTIFIER_BYTES} characters.`);
  return type;
}

async function add(root: string, type: string): Promise<void> {
  const collection = plural(type);
  const stem = snakeCase(collection).replaceAll('_', '-');
  const entry = { key: lowerFirst(collection), collection, from: `./${stem}.js` };
  const [file, index] = [join(root, 'schema', `${stem}.ts`), join(root, 'schema', 'index.ts')];

  const declares = new RegExp(`\\bpersist\\s*(<\\s*${type}\\s*>|\\(\\s*['"]${type}['"])`);
  const rival = schemaModules(root, existsSync(join(root, COMPONENTS))).find(
    (path) => path === file || declares.test(readTextFile(path)),
  );
  if (rival) {
    const problem = rival === file ? 'exists already' : `already has the model ${type}`;
    throw new ScribeError('INVALID_PROJECT', `${displayPath(rival)} ${problem}. Nothing was written.`);
  }

  const { withModel } = await import('../../compiler/add-model.js');
  usingFiles(() => {
    // Read as it is, so that its byte-order mark and line ends are kept. Another encoding is left to its author.
    const source = existsSync(index) ? readFileSync(index, 'utf8') : '';
    const edited = /[\0\uFFFD]/.test(source) ? undefined : withModel(source, entry);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, modelSource(type, collection), { flag: 'wx' });
    console.log(`${paint('green', 'Wrote')} ${displayPath(file)}`);
    if (edited === undefined) {
      console.log(`To serve it, import ${collection} in schema/index.ts and add it to the models of defineApi.`);
      return;
    }
    writeFileSync(index, edited);
    console.log(`${paint('green', 'Added')} ${entry.key} to the models in ${displayPath(index)}`);
  });
}

function modelSource(type: string, collection: string): string {
  return `import { persist, type Serial, sql, type Varchar } from 'scribeql';

export type ${type} = {
  id: Serial;
  name: Varchar<200>;
  createdAt: Date;
};

// Only the admin can use it until it has a rule, such as .access({ user: { read: true } }).
export const ${collection} = persist<${type}>()
  .primaryKey('id')
  .defaults({ createdAt: sql\`now()\` });
`;
}
