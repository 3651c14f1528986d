// Parsed and validated operations, and their plans. Both caches are bounded by size.
import {
  type DocumentNode,
  type FragmentDefinitionNode,
  GraphQLError,
  type GraphQLObjectType,
  getOperationAST,
  Kind,
  type OperationDefinitionNode,
} from 'graphql';
import { LRUCache } from 'lru-cache';
import { ScribeError } from '../model/errors.js';
import { Sightings } from '../model/sightings.js';
import { ADMIN } from '../query/roles/role.js';
import { parseWithinLimits, variableUses } from './execute/document-limits.js';
import { type OperationPlan, planOperation } from './execute/operation-plan.js';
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

interface Checked {
  readonly errors: readonly GraphQLError[];
  readonly operations: Map<string | undefined, Operation>;
}

// In characters of source or SQL. The trees behind them take about a hundred bytes for each.
const DOCUMENT_CHARACTERS = 400_000;
const PLAN_CHARACTERS = 2_000_000;
/** Past this, a document is kept only once it has come again, so that those which never do cost no memory. */
const FREELY_KEPT = DOCUMENT_CHARACTERS / 20;

export class Documents {
  readonly #parsed = new LRUCache<string, DocumentNode>({
    maxSize: DOCUMENT_CHARACTERS,
    maxEntrySize: DOCUMENT_CHARACTERS / 10,
    sizeCalculation: (_, source) => source.length + 100,
  });
  readonly #checked = new WeakMap<DocumentNode, Map<View, Checked>>();
  readonly #plans = new LRUCache<string, OperationPlan>({
    maxSize: PLAN_CHARACTERS,
    maxEntrySize: PLAN_CHARACTERS / 10,
  });
  readonly #sightings = new Sightings();
  readonly #passing = new WeakSet<DocumentNode>();
  /** In the WeakMap, these checks would keep their own key alive until a full collection. */
  #latestPassing: [DocumentNode, Map<View, Checked>] | undefined;
  #operations = 0;
  #planHits = 0;
  #planMisses = 0;

  constructor(
    private readonly limits: Limits,
    private readonly introspection: boolean,
  ) {}

  get planStats(): { hits: number; misses: number; size: number } {
    return { hits: this.#planHits, misses: this.#planMisses, size: this.#plans.size };
  }

  parse(source: string): DocumentNode {
    let document = this.#parsed.get(source);
    if (!document) {
      document = parseWithinLimits(source, this.limits);
      if (this.#parsed.calculatedSize < FREELY_KEPT || this.#sightings.hasSeen(source))
        this.#parsed.set(source, document);
      else this.#passing.add(document);
    }
    return document;
  }

  validate(view: View, document: DocumentNode): readonly GraphQLError[] {
    return this.#check(view, document).errors;
  }

  /** Picks an operation from a valid document. */
  operation(view: View, document: DocumentNode, name: string | undefined): Operation {
    const { operations } = this.#check(view, document);
    let operation = operations.get(name);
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
    operations.set(name, operation);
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
    // A plan keeps its document alive, even once that has left the other cache.
    const size =
      5 * (document.loc?.end ?? 0) +
      10 * (key?.length ?? 0) +
      (plan.kind === 'read' ? plan.read.statement.text.length : 0) +
      1000;
    if (key !== undefined) this.#plans.set(key, plan, { size });
    return plan;
  }

  explainVariables({ view, node }: Operation, sent: Readonly<Record<string, unknown>>): GraphQLError[] {
    return variableErrors(view.schema, node, sent, this.#mayIntrospect(view));
  }

  #mayIntrospect(view: View): boolean {
    return this.introspection || view.role === ADMIN;
  }

  #checksOf(document: DocumentNode): Map<View, Checked> {
    let byView = document === this.#latestPassing?.[0] ? this.#latestPassing[1] : this.#checked.get(document);
    if (byView) return byView;
    byView = new Map();
    if (this.#passing.has(document)) this.#latestPassing = [document, byView];
    else this.#checked.set(document, byView);
    return byView;
  }

  #check(view: View, document: DocumentNode): Checked {
    const byView = this.#checksOf(document);
    let checked = byView.get(view);
    if (!checked) {
      checked = {
        errors: validateDocument(view.schema, document, this.#mayIntrospect(view)),
        operations: new Map(),
      };
      byView.set(view, checked);
    }
    return checked;
  }
}
