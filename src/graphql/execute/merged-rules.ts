// graphql-js prepares each of its rules for each of 45 kinds of node, anew for every document, and that costs more
// than checking a small one does. This runs them as one rule, which prepares only for the kinds that it meets.
import { type ASTNode, type ASTVisitFn, getEnterLeaveForKind, type Kind, type ValidationRule } from 'graphql';

interface Handler {
  /** Its rule's place in the list. */
  readonly rule: number;
  readonly enter?: ASTVisitFn<ASTNode>;
  readonly leave?: ASTVisitFn<ASTNode>;
}

/** For rules that at most skip a node, as graphql-js's own do: none may edit the document or stop the visit. */
export function mergeRules(rules: readonly ValidationRule[]): ValidationRule {
  return (context) => {
    const visitors = rules.map((rule) => rule(context));
    /** For each rule, the node whose inside it has asked not to see. */
    const skipping = new Array<ASTNode | undefined>(rules.length).fill(undefined);
    const byKind = new Map<Kind, Handler[]>();
    const handlersOf = (kind: Kind): Handler[] => {
      let handlers = byKind.get(kind);
      if (handlers) return handlers;
      handlers = [];
      for (const [rule, visitor] of visitors.entries()) {
        const { enter, leave } = getEnterLeaveForKind(visitor, kind);
        if (enter || leave) handlers.push({ rule, enter, leave });
      }
      byKind.set(kind, handlers);
      return handlers;
    };
    return {
      enter: (node, key, parent, path, ancestors) => {
        for (const { rule, enter } of handlersOf(node.kind))
          if (!skipping[rule] && enter?.(node, key, parent, path, ancestors) === false) skipping[rule] = node;
      },
      leave: (node, key, parent, path, ancestors) => {
        for (const { rule, leave } of handlersOf(node.kind)) {
          if (!skipping[rule]) leave?.(node, key, parent, path, ancestors);
          else if (skipping[rule] === node) skipping[rule] = undefined;
        }
      },
    };
  };
}
