// Parsed and validated operations, and their plans.
import {
  type DocumentNode,
  GraphQLError,
  type GraphQLObjectType,
  getOperationAST,
  type OperationDefinitionNode,
} from 'graphql';
import { ScribeError } from '../model/errors.js';
import { Sightings } from '../model/sightings.js';
import { ADMIN } from '../query/roles/role.js';
import { argumentBytes, type Cache, documentBytes, partBytes, type Shelf } from './cache.js';
import { type Fragments, fragmentsOf, parseWithinLimits, variableUses } from './execute/document-limits.js';
import { type OperationPlan, partsOf, planOperation } from './execute/operation-plan.js';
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
  readonly fragments: Fragments;
  readonly variables: readonly VariableDefinition[];
}

interface Checks {
  readonly fragments: Fragments;
  /** The document's operations, by name, for each view in which it is valid. */
  readonly byView: Map<View, Map<string | undefined, Operation>>;
}

export class Documents {
  readonly #parsed: Shelf<DocumentNode>;
  readonly #plans: Shelf<OperationPlan>;
  readonly #checked = new WeakMap<DocumentNode, Checks>();
  readonly #sightings = new Sightings();
  readonly #passing = new WeakSet<DocumentNode>();
  readonly #strangers = new WeakSet<DocumentNode>();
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
    const { byView } = this.#checksOf(document);
    if (byView.has(view)) return [];
    // Errors are not kept, because their stacks hold all that validation made.
    const errors = validateDocument(view.schema, document, this.#mayIntrospect(view));
    if (errors.length === 0) byView.set(view, new Map());
    return errors;
  }

  /** Picks an operation from a valid document. */
  operation(view: View, document: DocumentNode, name: string | undefined): Operation {
    const { fragments, byView } = this.#checksOf(document);
    const operations = byView.get(view);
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

  plan(operation: Operation, { shape, values }: Variables): OperationPlan {
    const { id, view, document, node, root, fragments } = operation;
    const key = shape === undefined || this.#passing.has(document) ? undefined : `${id}${shape}`;
    const known = key === undefined ? undefined : this.#plans.get(key);
    if (known) {
      this.#planHits++;
      return known;
    }
    this.#planMisses++;
    const input = { schema: view.schema, fragments, variables: values, limits: this.limits };
    const isCached = key !== undefined && this.#parsed.get(document.loc?.source.body ?? '') === document;
    if (key === undefined || !(isCached || this.#hasComeBefore(document)))
      return planOperation(input, node, root, view.role);

    // A plan keeps its document alive.
    let bytes = key.length + (isCached ? 0 : documentBytes(document));
    const onArguments = (args: object): void => {
      bytes += argumentBytes(args);
    };
    const plan = planOperation({ ...input, onArguments }, node, root, view.role);
    for (const part of partsOf(plan)) bytes += partBytes(part);
    this.#plans.set(key, plan, bytes);
    return plan;
  }

  explainVariables({ view, node }: Operation, sent: Readonly<Record<string, unknown>>): GraphQLError[] {
    return variableErrors(view.schema, node, sent, this.#mayIntrospect(view));
  }

  #mayIntrospect(view: View): boolean {
    return this.introspection || view.role === ADMIN;
  }

  /** For one that a plugin parsed, or that is too large to keep. Most of those are parsed anew for each request. */
  #hasComeBefore(document: DocumentNode): boolean {
    if (this.#strangers.has(document)) return true;
    this.#strangers.add(document);
    return false;
  }

  #checksOf(document: DocumentNode): Checks {
    let checks = document === this.#latestPassing?.[0] ? this.#latestPassing[1] : this.#checked.get(document);
    if (checks) return checks;
    checks = { fragments: fragmentsOf(document), byView: new Map() };
    if (this.#passing.has(document)) this.#latestPassing = [document, checks];
    else this.#checked.set(document, checks);
    return checks;
  }
}
