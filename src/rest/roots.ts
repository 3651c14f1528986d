// Each REST route stands for a generated root field of the caller's GraphQL schema. The field checks the arguments,
// runs its guards and builds the tree, so REST reaches nothing that GraphQL would not. Only the selection is REST's.
import { coerceInputValue } from 'graphql';
import type { Api, ResolverContext } from '../collections/api.js';
import { type Ambient, withAmbient } from '../db/ambient.js';
import type { Reading } from '../db/session.js';
import { argumentBytes, partBytes } from '../graphql/cache.js';
import { keyOf } from '../graphql/execute/arguments.js';
import type { Run } from '../graphql/execute/run.js';
import { readVariables, type VariableDefinition, type Variables, withDoubles } from '../graphql/execute/variables.js';
import type { Limits } from '../graphql/limits.js';
import { type FieldRequest, planOf } from '../graphql/schema/plans.js';
import type { Service } from '../graphql/service.js';
import type { View } from '../graphql/views.js';
import { type ChangePlan, planChange } from '../pipeline/change.js';
import { planRead, type ReadPlan } from '../pipeline/read.js';
import { resolve } from '../query/deferred.js';
import type { Rows } from '../query/models/model.js';
import type { ServedModel } from '../query/models/served.js';
import { ordered } from '../query/relation.js';
import type { Output } from '../query/tree.js';
import type { RootField } from './resources.js';
import { spelledArguments } from './spelling.js';

/** What serves an API. */
export interface Host {
  readonly api: Api;
  readonly service: Service;
  readonly limits: Limits;
}

/** A root field with arguments that fit it. */
export interface RootCall {
  readonly field: RootField;
  /** As a GraphQL client would have sent them. */
  readonly sent: Readonly<Record<string, unknown>>;
  readonly variables: Variables;
}

/** What to return of each row. Two with the same `id` share a plan. */
export interface Selection {
  readonly id: string;
  readonly of: (rows: Rows) => Output;
}

export interface Written {
  readonly affected: number;
  /** A JSON list of the written rows that the caller can read. */
  readonly records: string;
}

const NOTHING: Output = { kind: 'literal', value: null };

type Plan = { readonly read: ReadPlan; readonly output: Output } | { readonly change: ChangePlan };

/** One caller's use of the root fields. */
export class Roots {
  constructor(
    private readonly host: Host,
    private readonly view: View,
    private readonly context: ResolverContext,
    /** For a request that only reads, which can then be cancelled or use a replica. */
    private readonly reading?: Reading,
    /** The transaction that writes take part in. */
    private readonly ambient?: Ambient,
  ) {}

  /** `args` have the models' own names. */
  call(field: RootField, args: Readonly<Record<string, unknown>>): RootCall {
    const { limits } = this.host;
    const sent = spelledArguments(field.args, args, limits.maxInputDepth);
    return { field, sent, variables: readVariables(definitionsOf(field), sent, limits) };
  }

  /** Throws unless the field's guards pass. */
  async allow({ field, sent }: RootCall): Promise<void> {
    const { guarded = {} } = this.host.api.definition;
    if (!Object.hasOwn(guarded, field.name)) return;
    const values = withDoubles(definitionsOf(field), sent);
    const args = Object.fromEntries(
      field.args.flatMap(({ name, type, defaultValue }) => {
        const value = Object.hasOwn(values, name) ? coerceInputValue(values[name], type) : defaultValue;
        return value === undefined ? [] : [[name, value]];
      }),
    );
    await this.guard(guarded[field.name] ?? [], args);
  }

  guard(names: readonly string[], args: unknown): Promise<void> {
    return withAmbient(this.ambient ?? this.start().detached(), () =>
      this.host.service.views.resolvers.guard(names, this.context, { parent: undefined, args }),
    );
  }

  /** The field's JSON text. */
  async read(call: RootCall, selection: Selection): Promise<string> {
    const { read, output } = this.#cached(call, selection, () => {
      const output = outputOf(call, selection.of);
      return { read: planRead(output, this.view.role), output };
    });
    const run = this.start(call.variables.inputs, [output]);
    await this.allow(call);
    return run.read(read);
  }

  /** For a tree that is made from `rowsOf` calls, which are all guarded. */
  async readTree(calls: readonly RootCall[], output: Output): Promise<string> {
    const run = this.start([], [output]);
    for (const call of calls) await this.allow(call);
    return run.read(planRead(output, this.view.role));
  }

  async change(call: RootCall, model: ServedModel, selection: Selection): Promise<Written> {
    const { change } = this.#cached(call, selection, () => ({ change: this.#planChange(call, model, selection) }));
    const run = this.start(call.variables.inputs, [change.result]);
    await this.allow(call);
    const write = (ambient: Ambient): Promise<string> => change.run(ambient, run.bindings);
    const json = await (this.ambient ? write(this.ambient) : run.within(false, write));
    // The records are cut out of PostgreSQL's text, and never parsed.
    const start = json.indexOf('[');
    return { affected: Number(/\d+/.exec(json)?.[0]), records: start < 0 ? '[]' : json.slice(start, -1) };
  }

  transaction<T>(work: (roots: Roots, ambient: Ambient) => Promise<T>): Promise<T> {
    return this.start().within(true, (ambient) =>
      work(new Roots(this.host, this.view, this.context, undefined, ambient), ambient),
    );
  }

  start(inputs: readonly unknown[] = [], outputs: readonly Output[] = []): Run {
    return this.host.service.start(this.view, this.context, inputs, outputs, this.reading);
  }

  #planChange(call: RootCall, model: ServedModel, selection: Selection): ChangePlan {
    const plan = planOf(call.field);
    const planned = plan?.kind === 'change' ? plan.change(requestOf(call, () => NOTHING)) : undefined;
    if (!planned || Array.isArray(planned)) throw new Error(`${call.field.name} is not one change`);
    return planChange(
      planned.change,
      (relation, affected) => {
        const records: Output =
          model.fields.size > 0
            ? { kind: 'list', query: ordered(relation), item: selection.of({ model, relation }) }
            : NOTHING;
        return {
          kind: 'object',
          entries: [
            ['affected', { kind: 'value', expr: affected }],
            ['records', records],
          ],
        };
      },
      this.view.role,
    );
  }

  #cached<P extends Plan>({ field, variables: { shape, values } }: RootCall, selection: Selection, make: () => P): P {
    if (shape === undefined) return make();
    const plans = this.host.service.cache.shelf<Plan>('REST plans');
    const key = JSON.stringify([this.view.role.name, field.name, selection.id, shape]);
    // A field always has the same kind of plan.
    const known = plans.get(key) as P | undefined;
    if (known) return known;
    const plan: Plan = make();
    plans.set(key, plan, key.length + argumentBytes(values) + partBytes('read' in plan ? plan.read : plan.change));
    return plan as P;
  }
}

/** The rows that a field would read, with the call's values in place. */
export function rowsOf(call: RootCall): Rows {
  const values = resolve(call.variables.values, { inputs: call.variables.inputs });
  let found: Rows | undefined;
  outputOf({ ...call, variables: { values: Object(values), inputs: [] } }, (rows) => {
    found = rows;
    return NOTHING;
  });
  if (!found) throw new Error(`${call.field.name} reads no rows`);
  return found;
}

function definitionsOf(field: RootField): VariableDefinition[] {
  return field.args.map(({ name, type, defaultValue }) => ({
    name,
    type,
    uses: 1,
    fallback: defaultValue === undefined ? undefined : { value: defaultValue },
  }));
}

function outputOf(call: RootCall, select: Selection['of']): Output {
  const plan = planOf(call.field);
  if (plan?.kind !== 'read') throw new Error(`${call.field.name} does not read`);
  // A root field is planned on nothing.
  return plan.read(undefined as never, requestOf(call, select));
}

function requestOf({ field, variables: { values } }: RootCall, select: Selection['of']): FieldRequest {
  return {
    args: Object.fromEntries(field.args.flatMap((arg) => (arg.name in values ? [[keyOf(arg), values[arg.name]]] : []))),
    // The fields that REST uses all select on rows.
    select: (rows) => select(rows as Rows),
    value: (expr) => ({ kind: 'value', expr }),
  };
}
