/** PostgreSQL's `pg_snapshot`: which transactions had ended at one moment. */
export interface Snapshot {
  readonly text: string;
  /** No transaction from this one on had ended. */
  readonly xmax: bigint;
  readonly running: readonly bigint[];
}

export function parseSnapshot(text: string): Snapshot {
  const [, xmax = '', running] = text.split(':');
  return { text, xmax: BigInt(xmax), running: running ? running.split(',').map(BigInt) : [] };
}

export function hasEnded(xid: bigint, { xmax, running }: Snapshot): boolean {
  return xid < xmax && !running.includes(xid);
}

/** Whether `a` sees a transaction that `b` does not. */
export function isAhead(a: Snapshot, b: Snapshot): boolean {
  return a.xmax > b.xmax || b.running.some((xid) => hasEnded(xid, a));
}

/** The 64-bit form of a 32-bit transaction id that is close to the snapshot. */
export function widenXid(xid: string, { xmax }: Snapshot): bigint {
  return xmax + BigInt.asIntN(32, BigInt(xid) - xmax);
}
