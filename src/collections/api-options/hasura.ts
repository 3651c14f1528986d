import { invalidModel } from '../../model/errors.js';
import { type HasuraOptions, READ_ROOTS, ROOTS } from '../../model/hasura.js';
import { isPlainObject } from '../../model/json.js';
import { isGraphqlName } from '../../model/names.js';
import type { ApiModels } from '../../query/models/served.js';
import { ADMIN } from '../../query/roles/role.js';
import { Rules } from '../../query/roles/rules.js';

const OPTIONS: readonly (keyof HasuraOptions)[] = [
  'unauthorizedRole',
  'claimsNamespace',
  'stringifyNumericTypes',
  'customRootFields',
  'queryRootFields',
  'subscriptionRootFields',
];

/** A misspelt name is refused, because ignoring it could leave a root field open. */
export function checkHasuraOptions(options: HasuraOptions, { relations, functions }: ApiModels): void {
  assertKeys('hasura', options, OPTIONS);
  if (options.unauthorizedRole === ADMIN.name) throw invalidModel('hasura.unauthorizedRole', 'it cannot be the admin');

  const { customRootFields = {} } = options;
  assertKeys('hasura.customRootFields', customRootFields, [
    ...relations.keys(),
    ...(functions.get('Query')?.keys() ?? []),
  ]);
  for (const [key, names] of Object.entries(customRootFields)) {
    const where = `hasura.customRootFields.${key}`;
    assertKeys(where, names, ROOTS);
    if (!Object.values(names).every(isGraphqlName)) throw invalidModel(where, 'a name must be letters, digits and _');
  }
  for (const option of ['queryRootFields', 'subscriptionRootFields'] as const) {
    const { [option]: byKey = {} } = options;
    assertKeys(`hasura.${option}`, byKey, [...relations.keys()]);
    for (const [key, byRole] of Object.entries(byKey)) {
      const rules = relations.get(key)?.base.rules;
      assertKeys(`hasura.${option}.${key}`, byRole, rules instanceof Rules ? [...rules.byRole.keys()] : []);
      if (
        !Object.values(byRole).every((list) => Array.isArray(list) && list.every((root) => READ_ROOTS.includes(root)))
      )
        throw invalidModel(`hasura.${option}.${key}`, `each role needs a list of ${READ_ROOTS.join(', ')}`);
    }
  }
}

function assertKeys(where: string, value: unknown, known: readonly string[]): void {
  if (!isPlainObject(value)) throw invalidModel(where, 'it must be an object');
  const unknown = Object.keys(value).find((key) => !known.includes(key));
  if (unknown !== undefined)
    throw invalidModel(where, `there is no ${unknown}`, `It takes ${known.join(', ') || 'nothing'}.`);
}
