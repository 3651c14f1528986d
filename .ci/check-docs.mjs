// Type-checks the TypeScript examples of the pages named, or of all, against dist/. docs/contributing.md has the rules.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import ts from 'typescript';
import { codeBlocks } from './code-blocks.mjs';

const GAP = '…';
const SHARED_MODELS = resolve('.ci/doc-models.ts');
const OPTIONS = {
  target: ts.ScriptTarget.ES2023,
  module: ts.ModuleKind.NodeNext,
  moduleDetection: ts.ModuleDetectionKind.Force,
  types: ['node'],
  strict: true,
  noEmit: true,
};

const parse = (path, text) => ts.createSourceFile(path, text, ts.ScriptTarget.Latest);
const moduleName = (path) => path.replace(/\.ts$/, '.js');

/** The names that a module declares or imports at its top level. */
function namesIn(text) {
  const bound = (name) => (ts.isIdentifier(name) ? [name.text] : name.elements.flatMap(namesOf));
  const namesOf = (node) => {
    if (ts.isVariableStatement(node)) return node.declarationList.declarations.flatMap(namesOf);
    if (ts.isImportDeclaration(node)) return [node.importClause, node.importClause?.namedBindings].flatMap(optional);
    if (ts.isExportDeclaration(node)) return optional(node.exportClause);
    return node.name ? bound(node.name) : (node.elements ?? []).flatMap(namesOf);
  };
  const optional = (node) => (node ? namesOf(node) : []);
  return parse('names.ts', text).statements.flatMap(namesOf);
}

const offeredBy = (path, source) => namesIn(readFileSync(path, 'utf8')).map((name) => [name, source]);
const everywhere = [
  ...offeredBy(SHARED_MODELS, moduleName(SHARED_MODELS)),
  ...offeredBy('dist/index.d.ts', 'scribeql'),
];

/** Each example as a module. Its first line imports what it takes from earlier ones, and its last offers its own. */
function examplesOf(page) {
  const offered = new Map(everywhere);
  const examples = [];
  let [before, after] = ['', ''];
  for (const { language, name, code, line, isHidden } of codeBlocks(readFileSync(page, 'utf8'))) {
    if (language !== 'ts') continue;
    if (isHidden && code.includes(GAP)) {
      [before, after] = code.replaceAll('\n', ' ').split(GAP);
      continue;
    }
    const body = before + code + after;
    const path = resolve(`${page}.${line}.ts`);
    const own = new Set(namesIn(body));
    // A reader copies a named file whole, and takes an import from scribeql to be complete.
    const isGiven = (source) => source && !name && !(source === 'scribeql' && code.includes("from 'scribeql';"));
    const imports = [...new Set(body.match(/[\w$]+/g))]
      .filter((word) => !own.has(word) && isGiven(offered.get(word)))
      .map((word) => {
        const source = offered.get(word);
        return `import { ${source.includes('.md.') ? `own_${word} as ` : ''}${word} } from '${source}';`;
      });
    const exports = [...own].map((word) => `${word} as own_${word}`);
    examples.push({ page, name, line, path, text: `${imports.join(' ')}\n${body}\nexport { ${exports.join(', ')} };` });
    for (const word of own) offered.set(word, moduleName(path));
    [before, after] = ['', ''];
  }
  return examples;
}

// The tutorial imports generated files, so tests/system/package.test.ts checks it, in a real project.
const allPages = ['README.md', ...readdirSync('docs').map((name) => join('docs', name))].filter(
  (path) => !path.endsWith('tutorial.md'),
);
const pages = process.argv.length > 2 ? process.argv.slice(2) : allPages.filter((path) => path.endsWith('.md'));
const examples = new Map(pages.flatMap(examplesOf).map((example) => [example.path, example]));

/** A relative import means the page's latest example of that name, or else the demo's file. */
function importedBy({ page, name = 'app.ts', line }, specifier) {
  const wanted = join(dirname(name), specifier);
  const named = [...examples.values()].filter(
    (other) => other.page === page && moduleName(other.name ?? '') === wanted,
  );
  return moduleName((named.findLast((other) => other.line < line) ?? named[0])?.path ?? resolve(wanted));
}

const host = ts.createCompilerHost(OPTIONS);
const { fileExists, readFile } = host;
host.fileExists = (path) => examples.has(path) || fileExists(path);
host.readFile = (path) => examples.get(path)?.text ?? readFile(path);
host.resolveModuleNameLiterals = (literals, importer, _project, _options, file) =>
  literals.map((literal) => {
    const example = literal.text.startsWith('.') && examples.get(importer);
    const specifier = example ? importedBy(example, literal.text) : literal.text;
    const mode = ts.getModeForUsageLocation(file, literal, OPTIONS);
    return ts.resolveModuleName(specifier, importer, OPTIONS, host, undefined, undefined, mode);
  });

const roots = [SHARED_MODELS, ...examples.keys()];
const program = ts.createProgram(roots, OPTIONS, host);
// The package's own declarations too, which can come to name something that was stripped as internal.
const declarations = program
  .getSourceFiles()
  .flatMap(({ fileName }) => (fileName.startsWith(resolve('dist')) ? fileName : []));
const problems = [...roots, ...declarations].flatMap((path) => {
  const file = program.getSourceFile(path);
  const { page = path, line = 2 } = examples.get(path) ?? {};
  return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map(
    ({ start, messageText }) =>
      `${page}:${line + file.getLineAndCharacterOfPosition(start).line - 1}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`,
  );
});

console.log(problems.join('\n') || `${examples.size} examples in ${pages.length} pages type-check.`);
process.exit(problems.length > 0 ? 1 : 0);
