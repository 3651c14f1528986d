// Counts of requests, as plain numbers. They become Prometheus's text only when it asks.

/** The upper bounds of the histogram of durations, in seconds. */
export const BUCKETS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30];

interface RouteCounts {
  readonly byStatus: Map<number, number>;
  /** One count for each of `BUCKETS`, and a last for longer requests. */
  readonly byDuration: number[];
  seconds: number;
}

export class Traffic {
  /** By the mount's name, which no caller chooses, so that the number of series is bounded. */
  readonly routes = new Map<string, RouteCounts>();
  underWay = 0;
  /** Errors that were the server's fault. */
  faults = 0;

  record(route: string, status: number, seconds: number): void {
    let counts = this.routes.get(route);
    if (!counts) {
      counts = { byStatus: new Map(), byDuration: Array(BUCKETS.length + 1).fill(0), seconds: 0 };
      this.routes.set(route, counts);
    }
    let bucket = 0;
    while (seconds > (BUCKETS[bucket] ?? Infinity)) bucket++;
    counts.byDuration[bucket] = (counts.byDuration[bucket] ?? 0) + 1;
    counts.byStatus.set(status, (counts.byStatus.get(status) ?? 0) + 1);
    counts.seconds += seconds;
  }
}
