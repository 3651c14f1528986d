// A read from end to end: tree, access rules, SQL, JSON text.
import type { Executor } from '../db/executor.js';
import { authorizeRead } from '../query/access.js';
import type { Role } from '../query/roles/role.js';
import type { Bindings, Output } from '../query/tree.js';
import { assemble, compileRead, type JsonStatement } from '../sql/read.js';

export interface ReadPlan {
  /** The tree with the role's rules applied, which is what the statement reads. */
  readonly tree: Output;
  readonly statement: JsonStatement;
}

export function planRead(output: Output, role: Role): ReadPlan {
  const tree = authorizeRead(output, role);
  return { tree, statement: compileRead(tree) };
}

export async function runRead(
  { statement }: Pick<ReadPlan, 'statement'>,
  executor: Executor,
  bindings: Bindings,
): Promise<string> {
  return assemble(statement, await executor.run(statement, bindings));
}
