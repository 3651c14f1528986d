// How graphql-js resolves generated fields, when an operation also has fields that only it can resolve.
import type DataLoader from 'dataloader';
import { type GraphQLFieldResolver, type GraphQLResolveInfo, isListType, isNonNullType } from 'graphql';
import type { Ambient } from '../../db/ambient.js';
import { ScribeError } from '../../model/errors.js';
import { getOrCreate } from '../../model/get-or-create.js';
import { parseJson } from '../../model/json.js';
import { planRead, runRead } from '../../pipeline/read.js';
import type { Role } from '../../query/roles/role.js';
import type { Bindings, Output } from '../../query/tree.js';
import type { Limits } from '../limits.js';
import { modelOf } from '../schema/plans.js';
import { planWriteStep, type WriteStep } from './operation-plan.js';
import { COMPILED, Planner } from './planner.js';
import { type Compiled, type FieldOfRow, rowLoader } from './row-loader.js';
import { plainVariables, variableDefinitions } from './variables.js';

/** What the service knows of an operation that it handed to graphql-js. Another executor gives none. */
export interface Execution {
  readonly sentVariables: Readonly<Record<string, unknown>>;
  readonly bindings: Bindings;
  readonly steps: ReadonlyMap<string, WriteStep>;
}

export const executions = new WeakMap<object, Execution>();

interface Planning {
  readonly planner: Planner;
  readonly loaders: Map<string, DataLoader<FieldOfRow, Compiled | undefined>>;
}

export function isCompiled(source: unknown): source is Compiled {
  return Object(source)[COMPILED] === true;
}

export class GeneratedResolvers {
  /** By `info.variableValues`, which is one object for each execution. */
  readonly #plannings = new WeakMap<object, Planning>();

  constructor(
    private readonly role: Role,
    private readonly limits: Limits,
    private readonly ambient: () => Ambient,
  ) {}

  readonly read: GraphQLFieldResolver<unknown, unknown> = (source, _args, context, info) => {
    const key = String(info.path.key);
    if (isCompiled(source)) return source[key];
    if (modelOf(info.parentType)) return this.#fieldOfRow(source as Compiled, context, info);
    const output = this.planner(context, info).object(info.parentType, new Map([[key, info.fieldNodes]]), undefined);
    return this.#read(output).then((json) => (parseJson(json) as Compiled)[key]);
  };

  readonly change: GraphQLFieldResolver<unknown, unknown> = async (_root, _args, context, info) => {
    const execution = executions.get(Object(context));
    const field = info.parentType.getFields()[info.fieldName];
    const step =
      execution?.steps.get(String(info.path.key)) ??
      (field && planWriteStep(this.planner(context, info), field, info.fieldNodes, this.role));
    const ambient = this.ambient();
    const bindings = execution?.bindings ?? this.#bindings();
    return (
      step && parseJson(await ambient.executor.transaction((executor) => step.run({ ...ambient, executor }, bindings)))
    );
  };

  /** The compiled object that holds the field being resolved, for a row that a resolver returned. */
  load(row: Compiled, context: unknown, info: GraphQLResolveInfo): Promise<Compiled | undefined> {
    const { planner, loaders } = this.#planning(context, info);
    const model = modelOf(info.parentType);
    if (!model) return Promise.resolve(undefined);
    let place = model.name;
    for (let step = info.path.prev; step; step = step.prev)
      if (typeof step.key === 'string') place += ` ${step.typename}.${step.key}`;
    const loader = getOrCreate(loaders, place, () =>
      rowLoader(info.parentType, model, planner, (output) => this.#read(output)),
    );
    return loader.load({ row, responseKey: String(info.path.key), nodes: info.fieldNodes });
  }

  planner(context: unknown, info: GraphQLResolveInfo): Planner {
    return this.#planning(context, info).planner;
  }

  #fieldOfRow(row: Compiled, context: unknown, info: GraphQLResolveInfo): unknown {
    const { field } = info.parentType.getFields()[info.fieldName]?.extensions ?? {};
    const own =
      typeof field === 'string' && !info.fieldNodes[0]?.arguments?.length && field in row ? row[field] : undefined;
    // A Date has lost its microseconds, so the stored value is read instead.
    if (own !== undefined && !(own instanceof Date)) return own;
    const missing = (): unknown => {
      if (own !== undefined || !isNonNullType(info.returnType)) return own ?? null;
      if (field === undefined && isListType(info.returnType.ofType)) return [];
      throw new ScribeError(
        'NOT_FOUND',
        `The ${info.parentType.name} that a resolver returned does not exist, or cannot be read.`,
      );
    };
    return this.load(row, context, info).then(
      (loaded) => (loaded ? loaded[info.path.key] : missing()),
      (error: unknown) => own ?? Promise.reject(error),
    );
  }

  #planning(context: unknown, { schema, operation, fragments, variableValues }: GraphQLResolveInfo): Planning {
    let planning = this.#plannings.get(variableValues);
    if (!planning) {
      const sent = executions.get(Object(context))?.sentVariables;
      const variables = plainVariables(
        variableDefinitions(schema, operation),
        sent ?? variableValues,
        this.limits,
        !sent,
      );
      planning = {
        planner: new Planner({ schema, fragments, variables, limits: this.limits, form: 'objects' }),
        loaders: new Map(),
      };
      this.#plannings.set(variableValues, planning);
    }
    return planning;
  }

  async #read(output: Output): Promise<string> {
    return runRead(planRead(output, this.role), this.ambient().executor, this.#bindings());
  }

  #bindings(): Bindings {
    return { inputs: [], session: this.ambient().caller?.session };
  }
}
