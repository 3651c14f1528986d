// The methods of a collection that change its table. Their types are in surface.ts.
import type { DeclaredAssociation, Table } from '../../model/table.js';
import { withAccounts } from './accounts.js';
import { withAudit, withHooks, withSoftDelete, withValidation } from './behaviors.js';
import {
  type ForeignKeyOptions,
  type KeyOptions,
  type Target,
  withAssociation,
  withCheck,
  withDefaults,
  withForeignKey,
  withIndex,
  withPrimaryKey,
  withVersions,
} from './declare.js';

type KeyArguments = readonly (string | KeyOptions)[];

function splitOptions(args: KeyArguments): [string[], KeyOptions] {
  const flat = args.flat();
  return [flat.filter((arg) => typeof arg === 'string'), flat.find((arg) => typeof arg === 'object') ?? {}];
}

function associating(kind: DeclaredAssociation['kind']) {
  return (table: Table, name: string, fields: string | string[], target: Target): Table =>
    withAssociation(table, { name, kind, fields: [fields].flat(), target });
}

export const MODIFIERS: Readonly<Record<string, (table: Table, ...args: never[]) => Table>> = {
  primaryKey: (table, ...args: KeyArguments) => withPrimaryKey(table, ...splitOptions(args)),
  indexBy: (table, ...args: KeyArguments) => withIndex(table, false, ...splitOptions(args)),
  uniqueIndexBy: (table, ...args: KeyArguments) => withIndex(table, true, ...splitOptions(args)),
  foreignKey: (table, fields: string | string[], target: Target, options: ForeignKeyOptions = {}) =>
    withForeignKey(table, [fields].flat(), target, options),
  belongsTo: associating('belongsTo'),
  hasOne: associating('hasOne'),
  hasMany: associating('hasMany'),
  check: withCheck,
  defaults: withDefaults,
  versioned: withVersions,
  passwordAccounts: withAccounts,
  validate: withValidation,
  hooks: withHooks,
  audit: withAudit,
  softDelete: withSoftDelete,
};
