// Computed fields and tracked functions, as the `functions` of `defineApi`.
import { type ColumnType, familyOf } from '../../model/column-type.js';
import { isGraphqlName } from '../../model/names.js';
import type { QualifiedName } from '../../model/table.js';
import { idOf, show, showName } from '../names.js';
import type { References } from '../pull/source.js';
import type { StoredFunction } from '../stored.js';
import { type Entry, entriesOf, entryOf, type Metadata, qualifiedName, textOf } from './metadata.js';
import { Omission, orOmitted } from './omission.js';
import { assertFreeName, type Relationship } from './relationships.js';
import { defaultName, type Tracked, type TrackedTables } from './tables.js';

export interface ImportedFunction {
  readonly stored: StoredFunction;
  /** All but the one that takes the row. */
  readonly parameters: StoredFunction['parameters'];
  readonly rowParameter?: string;
  readonly sessionParameter?: string;
  /** The table whose rows it returns, unless it returns a value. */
  readonly target?: Tracked;
  readonly description?: string;
}

export interface RootFunction extends ImportedFunction {
  readonly aggregateName?: string;
  /** The roles that the metadata grants it to by name. */
  readonly permitted: readonly unknown[];
}

/** What functions are looked up in. */
export interface FunctionContext {
  readonly stored: readonly StoredFunction[];
  readonly tables: TrackedTables;
  readonly notes: string[];
}

export function functionNames({ tables, functions }: Metadata): QualifiedName[] {
  const computed = tables.flatMap((table) => entriesOf(table.computed_fields, 'computed_fields'));
  const definitions = [...functions, ...computed.map(({ definition }) => entryOf(definition, 'definition'))];
  return definitions.map((definition) => qualifiedName(definition.function));
}

/** By name. */
export function computedFieldsOf(
  table: Tracked,
  relationships: ReadonlyMap<string, Relationship>,
  context: FunctionContext,
): Map<string, ImportedFunction> {
  const found = new Map<string, ImportedFunction>();
  for (const entry of entriesOf(table.entry.computed_fields, 'computed_fields')) {
    const name = String(entry.name);
    orOmitted(`the computed field ${show(table.stored, name)}`, context.notes, () => {
      assertFreeName(name, table, new Map<string, unknown>([...relationships, ...found]));
      const definition = entryOf(entry.definition, 'definition');
      const stored = lookUp(definition, context);
      const rowName = textOf(definition.table_argument);
      const row = stored.parameters.find((parameter) => rowName === undefined || parameter.name === rowName);
      if (!row || tableOf(row.type, context.tables) !== table) throw new Omission("it does not take the table's row");
      const others = stored.parameters.filter((parameter) => parameter !== row);
      found.set(name, {
        ...describe(stored, others, definition, entry, context.tables),
        rowParameter: row === stored.parameters[0] ? undefined : rowName,
      });
    });
  }
  return found;
}

/** By the name of the root field. */
export function rootFunctionsOf(
  { functions, spelling }: Metadata,
  context: FunctionContext,
): Map<string, RootFunction> {
  const found = new Map<string, RootFunction>();
  for (const entry of functions) {
    orOmitted(`the function ${show(qualifiedName(entry.function))}`, context.notes, () => {
      const stored = lookUp(entry, context);
      const configuration = entryOf(entry.configuration, 'configuration');
      if ((configuration.exposed_as ?? (stored.volatile ? 'mutation' : 'query')) !== 'query')
        throw new Omission('it is a mutation, which needs a resolver');
      const roots = entryOf(configuration.custom_root_fields, 'custom_root_fields');
      const plain = textOf(configuration.custom_name) ?? defaultName(stored, spelling);
      const name = textOf(roots.function) ?? plain;
      if (!isGraphqlName(name) || found.has(name)) throw new Omission(`it cannot have the name ${showName(name)}`);
      const described = describe(stored, stored.parameters, configuration, entry, context.tables);
      if (!described.target) throw new Omission('it does not return rows of an imported table');
      const usualAggregate = plain + (spelling === 'graphql-default' ? 'Aggregate' : '_aggregate');
      found.set(name, {
        ...described,
        aggregateName: textOf(roots.function_aggregate) ?? (name === plain ? undefined : usualAggregate),
        permitted: entriesOf(entry.permissions, 'permissions').map(({ role }) => role),
      });
    });
  }
  return found;
}

function lookUp(entry: Entry, { stored }: FunctionContext): StoredFunction {
  const name = qualifiedName(entry.function);
  const [first, ...overloads] = stored.filter((each) => idOf(each) === idOf(name));
  if (!first) throw new Omission(`the database has no function ${show(name)}`);
  if (overloads.length > 0 || first.variadic) throw new Omission(`${show(name)} is overloaded or variadic`);
  return first;
}

function tableOf(type: ColumnType, tables: TrackedTables): Tracked | undefined {
  return type.kind === 'custom' ? tables.get(idOf(type)) : undefined;
}

function describe(
  stored: StoredFunction,
  parameters: StoredFunction['parameters'],
  settings: Entry,
  entry: Entry,
  tables: TrackedTables,
): ImportedFunction {
  if (parameters.some(({ name }) => name === undefined)) throw new Omission('one of its parameters has no name');
  const sessionParameter = textOf(settings.session_argument);
  const session = parameters.find(({ name }) => name === sessionParameter);
  if (sessionParameter !== undefined && !(session && familyOf(session.type) === 'json'))
    throw new Omission('its session argument is not a JSON parameter');
  const target = tableOf(stored.returns, tables);
  if (!target && stored.returnsSet) throw new Omission('it does not return rows of an imported table');
  const description = textOf(entry.comment) ?? stored.comment;
  return { stored, parameters, sessionParameter, target, description: description || undefined };
}

/** Whether a filter can use it, where there is no place for arguments. */
export function needsNoArguments({ parameters, sessionParameter }: ImportedFunction): boolean {
  return parameters.every(({ name, hasDefault }) => hasDefault || name === sessionParameter);
}

export function functionSource(imported: ImportedFunction, roles: readonly string[], references: References): object {
  const { stored, parameters, rowParameter, sessionParameter, target, description } = imported;
  const args = parameters.map(({ name, type, hasDefault }) => [name, references.column(type, hasDefault)]);
  return {
    name: stored.name,
    schema: stored.schema === 'public' ? undefined : stored.schema,
    args: args.length > 0 ? Object.fromEntries(args) : undefined,
    rowParameter,
    sessionParameter,
    returns: target ? references.model(target.key) : references.column(stored.returns, true),
    one: target && !stored.returnsSet ? true : undefined,
    roles: roles.length > 0 ? roles : undefined,
    description,
  };
}
