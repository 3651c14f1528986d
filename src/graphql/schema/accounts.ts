// The mutations of password accounts, each of which issues a token.
import { GraphQLObjectType, GraphQLString } from 'graphql';
import { type Account, type Attempt, changePassword, signIn, signUp } from '../../auth/accounts.js';
import { ANONYMOUS, unauthenticated } from '../../auth/session.js';
import type { Tokens } from '../../auth/tokens.js';
import type { ResolverContext } from '../../collections/api.js';
import type { Ambient } from '../../db/ambient.js';
import { builtin } from '../../model/column-type.js';
import { invalidModel, ScribeError } from '../../model/errors.js';
import { type Column, columnsOf } from '../../model/table.js';
import { parameter } from '../../query/expr.js';
import type { Relation } from '../../query/relation.js';
import { type Arguments, type Fields, planned } from './plans.js';
import { type Input, inputs, type Registry, required } from './registry.js';
import { nullableAs, valueType } from './scalars.js';

/** The first served collection of the one model that has accounts. */
export function accountsRelation(relations: Iterable<Relation>): Relation | undefined {
  const [first, ...others] = [...relations].filter(({ base, shape }) => base.table.accounts && shape === 'rows');
  const rival = others.find(({ base }) => base.table.model !== first?.base.table.model);
  if (rival)
    throw invalidModel(
      rival.base.table.model,
      `it has password accounts, and so does ${first?.base.table.model}`,
      'Serve only one of them.',
    );
  return first;
}

/** The contexts of operations that have checked a password. Each check is slow, and holds the transaction open. */
const hashing = new WeakSet<object>();

export interface AccountServices {
  readonly tokens: Tokens;
  readonly ambient: () => Ambient;
}

export function accountFields(
  registry: Registry,
  relation: Relation,
  role: string,
  { tokens, ambient }: AccountServices,
): Fields {
  const { table } = relation.base;
  const { accounts } = table;
  if (!accounts) return [];
  const { word } = registry.naming;
  const password = (key: string): Input => registry.word(key, required(GraphQLString));
  const columnInput = (column: Column): Input => {
    const isOptional = column.field !== accounts.name && (column.nullable || column.default !== undefined);
    return registry.word(column.field, nullableAs(valueType(registry, column.type), isOptional), column.description);
  };
  const field = (
    name: string,
    description: string,
    args: Input[],
    run: (attempt: Attempt, args: Arguments, context: ResolverContext) => Promise<Account>,
  ): Fields[number] => {
    const resolve = async (_root: unknown, given: Arguments, context: unknown): Promise<object> => {
      const { address } = Object(context);
      if (hashing.has(Object(context)))
        throw new ScribeError('LIMIT_EXCEEDED', 'An operation can have only one field that takes a password.');
      hashing.add(Object(context));
      const byKey = Object.fromEntries(args.map((input) => [input.key, given[input.name]]));
      const account = await run({ relation, ambient: ambient(), address }, byKey, context as ResolverContext);
      const { token, expiresAt } = await tokens.issue(account, accounts.tokenSeconds);
      return { token, role: account.role, [word('userId')]: account.userId, [word('expiresAt')]: expiresAt };
    };
    const config = { type: required(tokenType(registry)), description, args: inputs(name, args), resolve };
    return [word(name), planned(config, { kind: 'resolver', needs: [] })];
  };

  const nameInputs = columnsOf(table, [accounts.name]).map(columnInput);
  const fields = [
    field('signIn', 'Gives a token for an account.', [...nameInputs, password('password')], (attempt, args) =>
      signIn(attempt, { name: args[accounts.name] }, args.password),
    ),
  ];
  if (accounts.signUp) {
    const columns = columnsOf(table, [...new Set([accounts.name, ...accounts.signUp])]);
    fields.push(
      field(
        'signUp',
        'Makes an account, and signs it in.',
        [...columns.map(columnInput), password('password')],
        (attempt, args) => {
          const given = columns.filter((column) => args[column.field] !== undefined);
          return signUp(
            attempt,
            new Map(given.map((column) => [column, parameter(args[column.field], column.type, column.field)])),
            args.password,
          );
        },
      ),
    );
  }
  if (role !== ANONYMOUS) {
    fields.push(
      field(
        'changePassword',
        "Changes the caller's own password.",
        [password('currentPassword'), password('newPassword')],
        (attempt, args, { session }) => {
          if (session.userId === undefined) throw unauthenticated('Changing a password needs a signed-in account.');
          return changePassword(attempt, { userId: session.userId }, args.currentPassword, args.newPassword);
        },
      ),
    );
  }
  return fields;
}

function tokenType(registry: Registry): GraphQLObjectType {
  const { word, type } = registry.naming;
  const name = type('AuthToken');
  const text = required(GraphQLString);
  const fields = {
    token: { type: text, description: 'Send it as `Authorization: Bearer <token>`.' },
    role: { type: text },
    [word('userId')]: { type: text },
    [word('expiresAt')]: { type: required(valueType(registry, builtin('timestamptz'))) },
  };
  return registry.named(
    name,
    `Scribe's ${name}`,
    () => new GraphQLObjectType({ name, description: 'A signed-in account.', fields }),
  );
}
