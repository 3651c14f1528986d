// A Hasura project as Scribe's models, rules and options.
import type { Executor } from '../../db/executor.js';
import { ROOTS } from '../../model/hasura.js';
import { isGraphqlName } from '../../model/names.js';
import type { Table } from '../../model/table.js';
import { readFunctions } from '../catalog.js';
import { Code } from '../pull/literals.js';
import { type Pulled, toTables, validated } from '../pull/models.js';
import type { Additions, Operator, References } from '../pull/source.js';
import type { Members } from './conditions.js';
import { badMetadata } from './files.js';
import { computedFieldsOf, functionNames, functionSource, type RootFunction, rootFunctionsOf } from './functions.js';
import { entryOf, type Metadata, textOf } from './metadata.js';
import { type Permissions, permissionsOf } from './permissions.js';
import { relationshipsOf } from './relationships.js';
import { readTracked, type Tracked } from './tables.js';

export interface Imported extends Pulled {
  readonly additions?: Additions;
}

type Translated = Members & Permissions & { readonly table: Tracked };

/** Lists with no limit make the estimate grow fast. This lets them nest about as deep as limited ones can. */
const ESTIMATED_ROWS = '1e14';

const SETTINGS_NOTE =
  "Hasura's environment is not in its metadata. Set SCRIBE_ADMIN_SECRET and the SCRIBE_JWT_* variables, and if callers without credentials had a role, add it to schema/index.ts as hasura.unauthorizedRole.";

const INFERRED_NOTE =
  "Each role that can read a function's table can call it. If Hasura's environment had HASURA_GRAPHQL_INFER_FUNCTION_PERMISSIONS=false, narrow the functions' roles in schema/index.ts.";

/** Hasura infers who may call a query unless its environment says otherwise, of which a granted one is the only sign. */
function infersRoles(roots: ReadonlyMap<string, RootFunction>): boolean {
  return roots.size > 0 && [...roots.values()].every(({ permitted }) => permitted.length === 0);
}

export async function importHasura(executor: Executor, metadata: Metadata): Promise<Imported> {
  const notes = [...metadata.notes];
  const tables = await readTracked(executor, metadata, notes);
  if (tables.size === 0) {
    throw badMetadata(
      'The database has no table that the metadata tracks and that can be imported.',
      'Name the database with DATABASE_URL or --database-url.',
    );
  }
  const context = { tables, notes, stored: await readFunctions(executor, functionNames(metadata)) };
  const members = new Map(
    [...tables.values()].map((table): [Tracked, Members] => {
      const relationships = relationshipsOf(table, tables, notes);
      return [table, { relationships, computed: computedFieldsOf(table, relationships, context) }];
    }),
  );
  const roots = rootFunctionsOf(metadata, context);
  const all = new Map(
    [...members].map(([table, own]): [string, Translated] => [
      table.key,
      { table, ...own, ...permissionsOf({ tables, members, root: table }, notes) },
    ]),
  );

  const pulled = toTables([...tables.values()]);
  const withRelationships = (key: string, table: Table): Table => ({
    ...table,
    // Hasura serves only the relationships that are declared.
    foreignKeys: table.foreignKeys.map((foreignKey) => ({ ...foreignKey, as: false, inverse: false })),
    associations: [...(all.get(key)?.relationships.values() ?? [])].map(({ association }) => association),
  });
  const hasura = hasuraOption([...all.values()], roots);
  return {
    models: validated(new Map([...pulled.models].map(([key, table]) => [key, withRelationships(key, table)]))),
    notes: [...notes, ...pulled.notes, ...(infersRoles(roots) ? [INFERRED_NOTE] : []), SETTINGS_NOTE],
    additions: {
      operators: new Map([...all].map(([key, translated]) => [key, operatorsOf(translated)])),
      options: (references) => ({
        naming: metadata.spelling,
        defaultLimit: null,
        limits: { maxEstimatedRows: new Code(ESTIMATED_ROWS) },
        introspection: metadata.hidesIntrospection ? false : undefined,
        functions: functionsOption(all, roots, references),
        hasura,
      }),
    },
  };
}

function operatorsOf({ table: { hidden }, rules }: Translated): Operator[] {
  const operators: Operator[] = [];
  if (rules.size > 0) operators.push(['access', Object.fromEntries(rules)]);
  if (hidden.length > 0) operators.push(['private', ...hidden]);
  return operators;
}

/** An object of the entries that have a value, or nothing if none has. */
function record(entries: readonly (readonly [string, unknown])[]): object | undefined {
  const kept = entries.filter(([, value]) => value !== undefined);
  return kept.length > 0 ? Object.fromEntries(kept) : undefined;
}

function functionsOption(
  all: ReadonlyMap<string, Translated>,
  roots: ReadonlyMap<string, RootFunction>,
  references: References,
): object | undefined {
  const readersOf = (table?: Tracked): string[] => (table && all.get(table.key)?.readers.map(({ role }) => role)) ?? [];
  const isInferred = infersRoles(roots);
  const queries = [...roots].map(([name, root]): [string, object] => {
    const roles = readersOf(root.target).filter((role) => isInferred || root.permitted.includes(role));
    return [name, functionSource(root, roles, references)];
  });
  const onModels = [...all.values()].map(({ table, computed, readers }): [string, unknown] => {
    const fields = [...computed].map(([name, field]): [string, object] => {
      const allowed = readers.filter(({ role, computedFields }) =>
        field.target && field.stored.returnsSet
          ? readersOf(field.target).includes(role)
          : computedFields.includes(name),
      );
      return [
        name,
        functionSource(
          field,
          allowed.map(({ role }) => role),
          references,
        ),
      ];
    });
    return [table.model, record(fields)];
  });
  return record([['Query', record(queries)], ...onModels]);
}

function hasuraOption(all: readonly Translated[], roots: ReadonlyMap<string, RootFunction>): object {
  const offered = (part: 'queryRootFields' | 'subscriptionRootFields'): object | undefined =>
    record(all.map(({ table, readers }) => [table.key, record(readers.map((reader) => [reader.role, reader[part]]))]));
  return {
    customRootFields: record([
      ...[...roots].map(([name, root]) => [name, record([['select_aggregate', root.aggregateName]])] as const),
      ...all.map(({ table }) => [table.key, customRootsOf(table)] as const),
    ]),
    queryRootFields: offered('queryRootFields'),
    subscriptionRootFields: offered('subscriptionRootFields'),
  };
}

function customRootsOf({ entry }: Tracked): object | undefined {
  const custom = entryOf(entryOf(entry.configuration, 'configuration').custom_root_fields, 'custom_root_fields');
  return record(
    ROOTS.map((root) => {
      // It is a name, or an object that has a name or a comment.
      const name = textOf(custom[root]) ?? textOf(Object(custom[root]).name);
      if (name === undefined || isGraphqlName(name)) return [root, name];
      throw badMetadata(`In Hasura's metadata, the root field ${JSON.stringify(name)} is not a GraphQL name.`);
    }),
  );
}
