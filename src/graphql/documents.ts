// Parsed and validated operations, and their plans.
import {
  type DocumentNode,
  type FragmentDefinitionNode,
  GraphQLError,
  type GraphQLObjectType,
  getOperationAST,
  Kind,
  type OperationDefinitionNode,
} from 'graphql';
import { ScribeError } from '../model/errors.js';
import { Sightings } from '../model/sightings.js';
import { ADMIN } from '../query/roles/role.js';
import { type Cache, documentBytes, planBytes, type Shelf } from './cache.js';
import { parseWithinLimits, variableUses } from './execute/document-limits.js';
import { type OperationPlan, planOperation, treesOf } from './execute/operation-plan.js';
import { validateDocument, variableErrors } from './execute/validation.js';
import { type VariableDefinition, type Variables, variableDefinitions } from './execute/variables.js';
import type { Limits } from './limits.js';
import type { View } from './views.js';

/** A validated operation, for one role. */
export interface Operation {
  readonly id: number;
  readonly view: View;
  readonly document: DocumentNode;
  readonly node: OperationDefinitionNode;
  readonly root: GraphQLObjectType;
  readonly fragments: Readonly<Record<string, FragmentDefinitionNode>>;
  readonly variables: readonly VariableDefinition[];
}

/** A document's operations, by name, for each view in which it is valid. */
type Checks = Map<View, Map<string | undefined, Operation>>;

export class Documents {
  readonly #parsed: Shelf<DocumentNode>;
  readonly #plans: Shelf<OperationPlan>;
  readonly #checked = new WeakMap<DocumentNode, Checks>();
  readonly #sightings = new Sightings();
  readonly #passing = new WeakSet<DocumentNode>();
  /** In the WeakMap, these checks would keep their own key alive until a full collection. */
  #latestPassing: [DocumentNode, Checks] | undefined;
  #operations = 0;
  #planHits = 0;
  #planMisses = 0;

  constructor(
    private readonly cache: Cache,
    private readonly limits: Limits,
    private readonly introspection: boolean,
  ) {
    this.#parsed = cache.shelf('documents');
    this.#plans = cache.shelf('plans');
  }

  get planStats(): { hits: number; misses: number; size: number } {
    return { hits: this.#planHits, misses: this.#planMisses, size: this.#plans.count() };
  }

  parse(source: string): DocumentNode {
    let document = this.#parsed.get(source);
    if (!document) {
      document = parseWithinLimits(source, this.limits);
      // Most are kept only once they have come again, so that those which never do cost no memory.
      if (this.cache.isNearlyEmpty || this.#sightings.hasSeen(source))
        this.#parsed.set(source, document, documentBytes(document));
      else this.#passing.add(document);
    }
    return document;
  }

  validate(view: View, document: DocumentNode): readonly GraphQLError[] {
    const checks = this.#checksOf(document);
    if (checks.has(view)) return [];
    // Errors are not kept, because their stacks hold all that validation made.
    const errors = validateDocument(view.schema, document, this.#mayIntrospect(view));
    if (errors.length === 0) checks.set(view, new Map());
    return errors;
  }

  /** Picks an operation from a valid document. */
  operation(view: View, document: DocumentNode, name: string | undefined): Operation {
    const operations = this.#checksOf(document).get(view);
    let operation = operations?.get(name);
    if (operation) return operation;
    const node = getOperationAST(document, name);
    const extensions = { code: 'OPERATION_RESOLUTION_FAILURE' };
    if (!node)
      throw new GraphQLError(
        name
          ? `There is no operation named ${JSON.stringify(name)}.`
          : 'operationName must say which operation to run.',
        { extensions },
      );
    const root = view.schema.getRootType(node.operation);
    if (!root) throw new ScribeError('FORBIDDEN', `The role "${view.role.name}" has no ${node.operation} fields.`);
    const fragments: Record<string, FragmentDefinitionNode> = Object.create(null);
    for (const each of document.definitions)
      if (each.kind === Kind.FRAGMENT_DEFINITION) fragments[each.name.value] = each;
    operation = {
      id: ++this.#operations,
      view,
      document,
      node,
      root,
      fragments,
      variables: variableDefinitions(view.schema, node, variableUses(document, this.limits)),
    };
    operations?.set(name, operation);
    return operation;
  }

  plan({ id, view, document, node, root, fragments }: Operation, { shape, values }: Variables): OperationPlan {
    const key = shape === undefined || this.#passing.has(document) ? undefined : `${id}${shape}`;
    let plan = key === undefined ? undefined : this.#plans.get(key);
    if (plan) {
      this.#planHits++;
      return plan;
    }
    this.#planMisses++;
    plan = planOperation(
      { schema: view.schema, fragments, variables: values, limits: this.limits },
      node,
      root,
      view.role,
    );
    if (key === undefined) return plan;
    // A plan keeps its document alive.
    const isCounted = this.#parsed.get(document.loc?.source.body ?? '') === document;
    this.#plans.set(key, plan, planBytes(treesOf(plan), key) + (isCounted ? 0 : documentBytes(document)));
    return plan;
  }

  explainVariables({ view, node }: Operation, sent: Readonly<Record<string, unknown>>): GraphQLError[] {
    return variableErrors(view.schema, node, sent, this.#mayIntrospect(view));
  }

  #mayIntrospect(view: View): boolean {
    return this.introspection || view.role === ADMIN;
  }

  #checksOf(document: DocumentNode): Checks {
    let byView = document === this.#latestPassing?.[0] ? this.#latestPassing[1] : this.#checked.get(document);
    if (byView) return byView;
    byView = new Map();
    if (this.#passing.has(document)) this.#latestPassing = [document, byView];
    else this.#checked.set(document, byView);
    return byView;
  }
}
