// REST uses the models' own names and labels. This checks such input against a GraphQL type, and spells it as that does.
import {
  type GraphQLArgument,
  GraphQLEnumType,
  GraphQLFloat,
  type GraphQLInputField,
  GraphQLInputObjectType,
  type GraphQLInputType,
  GraphQLList,
  GraphQLNonNull,
  type GraphQLScalarType,
  isRequiredInputField,
} from 'graphql';
import { keyOf } from '../graphql/execute/arguments.js';
import { limitExceeded } from '../model/errors.js';
import { assertNoIssues, type Issue } from '../model/issues.js';
import { isExactNumber, isPlainObject } from '../model/json.js';

type Definition = GraphQLArgument | GraphQLInputField;

const EXPECTED: Readonly<Record<string, string>> = {
  Int: 'must be an integer from -2147483648 to 2147483647',
  Float: 'must be a number',
  String: 'must be a string',
  Boolean: 'must be true or false',
};

/** A root field's arguments as a GraphQL client would have sent them. The error lists all that does not fit. */
export function spelledArguments(
  definitions: readonly GraphQLArgument[],
  given: Readonly<Record<string, unknown>>,
  maxDepth: number,
): Record<string, unknown> {
  const issues: Issue[] = [];
  const refuse = (path: string, problem: string): undefined =>
    void issues.push({ path, message: `${path} ${problem}.` });

  const object = (
    fields: readonly Definition[],
    input: object,
    prefix: string,
    depth: number,
  ): Record<string, unknown> => {
    const spelled: Record<string, unknown> = Object.create(null);
    for (const [key, item] of Object.entries(input)) {
      const field = fields.find((each) => keyOf(each) === key);
      if (item === undefined) continue;
      if (field) spelled[field.name] = value(field.type, item, prefix + key, depth + 1);
      else refuse(prefix + key, 'is not a field that can be given here');
    }
    for (const field of fields)
      if (!(field.name in spelled) && isRequiredInputField(field)) refuse(prefix + keyOf(field), 'is required');
    return spelled;
  };

  const value = (declared: GraphQLInputType, input: unknown, path: string, depth: number): unknown => {
    if (depth > maxDepth) throw limitExceeded('maxInputDepth', maxDepth, "The input's depth");
    if (input === null) return declared instanceof GraphQLNonNull ? refuse(path, 'cannot be null') : null;
    const type = declared instanceof GraphQLNonNull ? declared.ofType : declared;
    if (type instanceof GraphQLList) {
      return Array.isArray(input)
        ? input.map((item, index) => value(type.ofType, item, `${path}[${index}]`, depth + 1))
        : [value(type.ofType, input, path, depth + 1)];
    }
    if (type instanceof GraphQLInputObjectType) {
      if (isPlainObject(input)) return object(Object.values(type.getFields()), input, `${path}.`, depth);
      return refuse(path, `must be an object${type.extensions.isFilter ? ' of conditions' : ''}`);
    }
    if (!(type instanceof GraphQLEnumType))
      return isOfType(type, input) ? input : refuse(path, EXPECTED[type.name] ?? 'is not valid');
    const values = type.getValues();
    return (
      values.find((each) => each.value === input)?.name ??
      refuse(path, `must be one of ${values.map((each) => JSON.stringify(each.value)).join(', ')}`)
    );
  };

  const spelled = object(definitions, given, '', 0);
  assertNoIssues(issues);
  return spelled;
}

function isOfType(type: GraphQLScalarType, value: unknown): boolean {
  try {
    type.parseValue(type === GraphQLFloat && isExactNumber(value) ? Number(String(value)) : value);
    return true;
  } catch {
    return false;
  }
}
