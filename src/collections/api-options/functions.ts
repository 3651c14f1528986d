import { familyOf, unbounded } from '../../model/column-type.js';
import { invalidModel } from '../../model/errors.js';
import { camelCase } from '../../model/names.js';
import type { SqlFunction } from '../../query/models/functions.js';
import { ColumnBuilder, type Presence } from '../models/columns.js';
import { relationOf } from '../state.js';

/** An existing SQL function, served as a field. On a model, it takes that model's row as its first parameter. */
export interface FunctionDefinition {
  /** Its name in PostgreSQL. */
  readonly name: string;
  readonly schema?: string;
  /** Its other parameters, by their names in PostgreSQL. A caller may leave out a nullable one that has a default there. */
  readonly args?: Readonly<Record<string, ColumnBuilder<unknown, Presence>>>;
  /** The parameter that takes the row, if it is not the first. */
  readonly rowParameter?: string;
  /** The one of `args`, a `json` or `jsonb`, that gets the caller's session. Callers cannot give it. */
  readonly sessionParameter?: string;
  /** A column such as `text()` for one value, or the collection whose table's rows it returns. */
  readonly returns: object;
  /** Whether it returns one row, rather than a set. */
  readonly one?: boolean;
  /** The roles, besides the admin, that may call it. */
  readonly roles?: readonly string[];
  readonly description?: string;
}

export function declareFunction(where: string, definition: FunctionDefinition): SqlFunction {
  const { name, schema = 'public', args = {}, rowParameter, returns, one, roles = [], description } = definition;
  if (typeof name !== 'string' || name === '') throw invalidModel(where, "it needs the function's name");
  const parameters = Object.entries(args).map(([parameter, builder]) => {
    if (!(builder instanceof ColumnBuilder)) throw invalidModel(`${where}.args.${parameter}`, 'it is not a column');
    const { type, nullable } = builder.draft;
    return [camelCase(parameter), { name: parameter, type: unbounded(type), required: !nullable }] as const;
  });
  const { sessionParameter } = definition;
  const session = parameters.find(([, parameter]) => parameter.name === sessionParameter)?.[1];
  if (sessionParameter !== undefined && !(session && familyOf(session.type) === 'json'))
    throw invalidModel(`${where}.sessionParameter`, 'it must name a json or jsonb parameter in args');
  const given = new Map(parameters.filter(([, parameter]) => parameter !== session));
  const common = { name: { schema, name }, parameters: given, rowParameter, session, roles, description };
  if (returns instanceof ColumnBuilder)
    return { ...common, returns: { type: unbounded(returns.draft.type), nullable: returns.draft.nullable } };
  const relation = relationOf(returns);
  if (!relation) throw invalidModel(where, 'it must return a column or a collection');
  return { ...common, returns: { relation, many: !one } };
}
