// Variables, split into a shape that decides the plan and the leaves that are only its parameters.
import {
  GraphQLBoolean,
  type GraphQLEnumType,
  GraphQLFloat,
  type GraphQLInputField,
  GraphQLInputObjectType,
  type GraphQLInputType,
  GraphQLList,
  GraphQLNonNull,
  GraphQLScalarType,
  type GraphQLSchema,
  getNamedType,
  getNullableType,
  type OperationDefinitionNode,
  typeFromAST,
} from 'graphql';
import { limitExceeded } from '../../model/errors.js';
import { isExactNumber } from '../../model/json.js';
import { inputAt } from '../../query/tree.js';
import type { Limits } from '../limits.js';
import { keyOf, literalArgument } from './arguments.js';
import type { VariableUses } from './document-limits.js';

export interface VariableDefinition {
  readonly name: string;
  readonly type: GraphQLInputType;
  /** A variable counts against the limits once for each use. */
  readonly uses: number;
  readonly fallback?: { readonly value: unknown };
}

export interface Variables {
  /** By name, with input objects keyed by their default spelling. One that was not sent is absent. */
  readonly values: Record<string, unknown>;
  /** Equal for two sets of variables that differ only in their leaves. Absent if there are too many to be worth a plan. */
  readonly shape?: string;
  readonly inputs: readonly unknown[];
}

/** Thrown for variables that do not fit their types. graphql-js then says why, in its usual words. */
export class InvalidVariables extends Error {}

const MAX_SHAPE_LENGTH = 4000;

export function variableDefinitions(
  schema: GraphQLSchema,
  operation: OperationDefinitionNode,
  uses?: VariableUses,
): VariableDefinition[] {
  return (operation.variableDefinitions ?? []).map(({ variable, type: node, defaultValue }) => {
    // The operation is validated, so this is an input type.
    const type = typeFromAST(schema, node) as GraphQLInputType;
    return {
      name: variable.name.value,
      uses: uses?.get(variable.name.value) ?? 1,
      type,
      fallback: defaultValue && { value: literalArgument(defaultValue, type) },
    };
  });
}

/** Reads variables as they were sent. Leaves become deferred values, unless there are too many. */
export function readVariables(
  definitions: readonly VariableDefinition[],
  sent: Readonly<Record<string, unknown>>,
  limits: Limits,
): Variables {
  try {
    return new Reader('deferred', limits).read(definitions, sent);
  } catch (error) {
    if (error !== TOO_LARGE) throw error;
    return new Reader('direct', limits).read(definitions, sent);
  }
}

/** The same values with nothing deferred, from variables as sent or as graphql-js has coerced them. */
export function plainVariables(
  definitions: readonly VariableDefinition[],
  given: Readonly<Record<string, unknown>>,
  limits: Limits,
  coerced: boolean,
): Variables['values'] {
  return new Reader(coerced ? 'coerced' : 'direct', limits).read(definitions, given).values;
}

/** Variables as graphql-js can take them: it knows no exact numbers, and for a Float a double is what is meant. */
export function withDoubles(
  definitions: readonly VariableDefinition[],
  sent: Readonly<Record<string, unknown>>,
): Record<string, unknown> {
  return {
    ...sent,
    ...Object.fromEntries(
      definitions.flatMap(({ name, type }) => (Object.hasOwn(sent, name) ? [[name, forType(sent[name], type)]] : [])),
    ),
  };
}

function forType(value: unknown, declared: GraphQLInputType): unknown {
  if (typeof value !== 'object' || value === null) return value;
  const type = getNullableType(declared);
  if (type instanceof GraphQLList)
    return Array.isArray(value) ? value.map((item) => forType(item, type.ofType)) : forType(value, type.ofType);
  if (!(type instanceof GraphQLInputObjectType) || Array.isArray(value))
    return type === GraphQLFloat && isExactNumber(value) ? Number(String(value)) : value;
  const fields = type.getFields();
  return Object.fromEntries(
    Object.entries(value).map(([name, item]) => [name, fields[name] ? forType(item, fields[name].type) : item]),
  );
}

const MEASURES = {
  maxFilterTerms: 'The number of filter and order terms',
  maxInputValues: 'The number of values',
  maxBodyBytes: "The input's size",
};

const TOO_LARGE = Symbol('too large to cache');

class Reader {
  readonly #inputs: unknown[] = [];
  #shape = '';
  #uses = 1;
  readonly #totals = { maxFilterTerms: 0, maxInputValues: 0, maxBodyBytes: 0 };

  constructor(
    private readonly mode: 'deferred' | 'direct' | 'coerced',
    private readonly limits: Limits,
  ) {}

  read(definitions: readonly VariableDefinition[], sent: Readonly<Record<string, unknown>>): Variables {
    const values: Record<string, unknown> = Object.create(null);
    for (const { name, type, uses, fallback } of definitions) {
      this.#uses = uses;
      const value = Object.hasOwn(sent, name) ? sent[name] : undefined;
      this.#note(';');
      if (value !== undefined) values[name] = this.#value(value, type, 1);
      else if (fallback) values[name] = this.#measured(fallback.value, type);
      else if (type instanceof GraphQLNonNull) throw new InvalidVariables();
    }
    return { values, shape: this.mode === 'deferred' ? this.#shape : undefined, inputs: this.#inputs };
  }

  #note(text: string): void {
    if (this.mode !== 'deferred') return;
    this.#shape += text;
    if (this.#shape.length > MAX_SHAPE_LENGTH) throw TOO_LARGE;
  }

  #value(value: unknown, declared: GraphQLInputType, depth: number): unknown {
    this.#checkDepth(depth);
    if (value === null || value === undefined) {
      if (declared instanceof GraphQLNonNull) throw new InvalidVariables();
      this.#charge('maxInputValues');
      this.#note('~');
      return null;
    }
    const type = declared instanceof GraphQLNonNull ? declared.ofType : declared;
    if (type instanceof GraphQLInputObjectType) return this.#object(value, type, depth);
    if (!(type instanceof GraphQLList)) {
      const leaf = this.#parse(value, type, depth);
      if (isParameter(type)) return this.#defer(leaf);
      this.#note(JSON.stringify(leaf));
      return leaf;
    }
    const items: unknown[] = Array.isArray(value) ? value : [value];
    const item = type.ofType instanceof GraphQLNonNull ? type.ofType.ofType : undefined;
    if (item && isParameter(item)) return this.#defer(items.map((each) => this.#parse(each, item, depth + 1)));
    this.#note('[');
    const list = items.map((each) => this.#value(each, type.ofType, depth + 1));
    this.#note(']');
    return list;
  }

  #object(value: unknown, type: GraphQLInputObjectType, depth: number): Record<string, unknown> {
    if (typeof value !== 'object' || Array.isArray(value)) throw new InvalidVariables();
    this.#charge('maxInputValues');
    if (type.extensions.isTerm) this.#charge('maxFilterTerms');
    const fields = type.getFields();
    // Object.create(null) would make a hash table, which takes several times the memory for each row of a bulk insert.
    const object: Record<string, unknown> = Object.setPrototypeOf({}, null);
    this.#note('{');
    for (const [name, item] of Object.entries(value as object)) {
      const field = fields[name];
      if (!field) throw new InvalidVariables();
      if (item === undefined) continue;
      this.#note(`${name}:`);
      object[keyOf(field)] = this.#value(item, field.type, depth + 1);
    }
    this.#note('}');
    for (const field of unfilledFields(type)) {
      if (keyOf(field) in object) continue;
      if (field.defaultValue === undefined) throw new InvalidVariables();
      object[keyOf(field)] = field.defaultValue;
    }
    return object;
  }

  #parse(value: unknown, type: GraphQLScalarType | GraphQLEnumType, depth: number): unknown {
    if (this.mode === 'coerced') return value;
    if (value === null || value === undefined) throw new InvalidVariables();
    this.#checkJson(value, depth);
    try {
      return type.parseValue(forType(value, type));
    } catch {
      throw new InvalidVariables();
    }
  }

  #checkJson(value: unknown, depth: number): void {
    this.#checkDepth(depth);
    this.#charge('maxInputValues');
    if (typeof value === 'string') this.#charge('maxBodyBytes', value.length);
    if (typeof value !== 'object' || value === null || isExactNumber(value)) return;
    for (const [key, item] of Object.entries(value)) {
      if (!Array.isArray(value)) this.#charge('maxBodyBytes', key.length);
      this.#checkJson(item, depth + 1);
    }
  }

  /** A default is already read, so all of its values are taken for terms if it is a filter or an order. */
  #measured(fallback: unknown, type: GraphQLInputType): unknown {
    const before = this.#totals.maxInputValues;
    this.#checkJson(fallback, 1);
    if (getNamedType(type).extensions.isTerm)
      this.#charge('maxFilterTerms', (this.#totals.maxInputValues - before) / this.#uses);
    return fallback;
  }

  #charge(limit: keyof typeof MEASURES, amount = 1): void {
    this.#totals[limit] += amount * this.#uses;
    if (this.#totals[limit] > this.limits[limit])
      throw limitExceeded(limit, this.limits[limit], `${MEASURES[limit]}, counting each use,`);
  }

  #checkDepth(depth: number): void {
    if (depth > this.limits.maxInputDepth)
      throw limitExceeded('maxInputDepth', this.limits.maxInputDepth, "A variable's depth");
  }

  #defer(value: unknown): unknown {
    if (this.mode !== 'deferred') return value;
    this.#note('?');
    return inputAt(this.#inputs.push(value) - 1);
  }
}

/** Booleans and enums can change a statement, as `_isNull` and a direction do, so they are part of the shape. */
function isParameter(type: GraphQLInputType): type is GraphQLScalarType {
  return type instanceof GraphQLScalarType && type !== GraphQLBoolean;
}

const unfilled = new WeakMap<GraphQLInputObjectType, GraphQLInputField[]>();

/** The fields that matter when they are left out: the required ones, and those with a default. */
function unfilledFields(type: GraphQLInputObjectType): GraphQLInputField[] {
  let fields = unfilled.get(type);
  if (!fields) {
    fields = Object.values(type.getFields()).filter(
      (field) => field.defaultValue !== undefined || field.type instanceof GraphQLNonNull,
    );
    unfilled.set(type, fields);
  }
  return fields;
}
