// `asOf`, `history`, `restoreVersion` and `pruneHistory`. src/query/relations/history.ts builds their trees.
import { INT4 } from '../model/column-type.js';
import { parameter } from '../query/expr.js';
import { rewriteRelation } from '../query/relation.js';
import {
  assertVersioned,
  historyOf,
  momentOf,
  relationAsOf,
  timeTravel,
  VERSION_FIELDS,
  type VersionRestore,
} from '../query/relations/history.js';
import type { Expr } from '../query/tree.js';
import { holdsSymbolic } from './callbacks/term.js';
import { misuse, type State } from './state.js';

/** What `history` says of each version, besides its `row`. */
export interface Version {
  /** Counts the versions of one row, from 1. */
  version: number;
  /** When the transaction that made it committed. */
  at: Date;
  /** When the next version replaced it. */
  until: Date | null;
  operation: 'insert' | 'update' | 'delete';
  /** The `userId` of the caller that made it. */
  actor: string | null;
  /** The PostgreSQL login that made it. */
  login: string;
}

export function givenMoment(value: unknown, method: string): Expr {
  if (holdsSymbolic(value)) throw misuse(`${method} takes a Date or text, not a column or SQL.`);
  return momentOf(value, method);
}

export function asOf(state: State, time: unknown): State {
  assertVersioned(state.relation, 'asOf()');
  return atTime(state, givenMoment(time, 'asOf'));
}

/** Each later operator may bring in more tables, so this follows each. */
export function atTime(state: State, at: Expr | undefined): State {
  if (!at) return state;
  const { relation, groups } = state;
  const rewriter = timeTravel(at);
  return {
    ...state,
    at,
    relation: relationAsOf(relation, rewriter),
    groups: groups && { ...groups, members: rewriteRelation(groups.members, rewriter) },
  };
}

export function history({ relation }: State): State {
  return { relation: historyOf(relation, VERSION_FIELDS) };
}

export function versionRestore({ relation }: State, version: unknown): VersionRestore {
  assertVersioned(relation, 'restoreVersion()');
  return { kind: 'restore version', relation, version: parameter(version, INT4, 'the version') };
}
