import {
  type ASTNode,
  type ASTVisitFn,
  type DocumentNode,
  GraphQLError,
  type GraphQLSchema,
  getVariableValues,
  Kind,
  KnownTypeNamesRule,
  type NamedTypeNode,
  NoSchemaIntrospectionCustomRule,
  type OperationDefinitionNode,
  specifiedRules,
  type ValidationRule,
  validate,
  visit,
} from 'graphql';
import { mergeRules } from './merged-rules.js';

const MAX_ERRORS = 20;

/** graphql-js's rule lists every type's name for each document, so it is asked only about a name that is unknown. */
const knownTypeNames: ValidationRule = (context) => ({
  NamedType: (node, ...place) => {
    if (context.getSchema().getType(node.name.value)) return;
    (KnownTypeNamesRule(context) as { NamedType: ASTVisitFn<NamedTypeNode> }).NamedType(node, ...place);
  },
});

const RULES = specifiedRules.map((rule) => (rule === KnownTypeNamesRule ? knownTypeNames : rule));

export function validateDocument(
  schema: GraphQLSchema,
  document: DocumentNode,
  introspection: boolean,
): readonly GraphQLError[] {
  const rules = [mergeRules(introspection ? RULES : [...RULES, NoSchemaIntrospectionCustomRule])];
  const errors = validate(schema, document, rules, { maxErrors: MAX_ERRORS });
  if (errors.length === 0) return errors;

  const paths = argumentPaths(document, new Set(errors.flatMap((error) => error.nodes?.[0] ?? [])));
  return errors.map(({ message, nodes }) => {
    const argument = nodes?.[0] && paths.get(nodes[0]);
    const text = introspection ? message : withoutSuggestion(message);
    const extensions = { code: 'GRAPHQL_VALIDATION_FAILED', ...(argument && { argument }) };
    return new GraphQLError(argument ? `${argument}: ${text}` : text, { nodes, extensions });
  });
}

/** Why variables do not fit their types, in graphql-js's words. */
export function variableErrors(
  schema: GraphQLSchema,
  operation: OperationDefinitionNode,
  sent: Readonly<Record<string, unknown>>,
  introspection: boolean,
): GraphQLError[] {
  const { errors } = getVariableValues(schema, operation.variableDefinitions ?? [], sent, { maxErrors: MAX_ERRORS });
  return (errors ?? [new GraphQLError('A variable is not valid.')]).map(({ message, nodes, originalError }) => {
    // The message quotes the whole value, which may be long or may hold a password.
    const [, variable, path = ''] =
      /^(Variable "\$\w+") got invalid value .*?( at "[\w.[\]]+")?; /s.exec(message) ?? [];
    const text = variable && originalError ? `${variable} is not valid${path}: ${originalError.message}` : message;
    return new GraphQLError(introspection ? text : withoutSuggestion(text), { nodes });
  });
}

/** Without introspection, suggestions would give the schema away a name at a time. */
function withoutSuggestion(message: string): string {
  return message.replace(/ Did you mean [^?]*\?$/, '');
}

/** graphql-js says what is wrong with a literal, but not which argument it is in. */
function argumentPaths(document: DocumentNode, wanted: ReadonlySet<ASTNode>): Map<ASTNode, string> {
  const paths = new Map<ASTNode, string>();
  const names: string[] = [];
  const isStep = (node: ASTNode) => node.kind === Kind.ARGUMENT || node.kind === Kind.OBJECT_FIELD;
  visit(document, {
    enter: (node) => {
      if (names.length > 0 && wanted.has(node)) paths.set(node, names.join('.'));
      if (isStep(node)) names.push(node.name.value);
    },
    leave: (node) => void (isStep(node) && names.pop()),
  });
  return paths;
}
