// Prometheus's view of the server. It is loaded at the first scrape, and only reads counts that are kept anyway.
import { AggregatorRegistry, collectDefaultMetrics, Registry } from 'prom-client';
import { liveEngineOf } from '../../live/engine.js';
import type { Endpoint } from '../endpoint.js';
import { BUCKETS, type Traffic } from './traffic.js';

interface Sample {
  readonly labels: Readonly<Record<string, string | number | undefined>>;
  readonly value: number;
  /** For a part of a histogram or summary. */
  readonly metricName?: string;
}

/** Plain data, so that workers can send it to each other. */
export interface Metric {
  readonly name: string;
  readonly type: string;
  readonly help: string;
  readonly values: readonly Sample[];
}

export const METRICS_TYPE = Registry.PROMETHEUS_CONTENT_TYPE;

const ofProcess = new Registry();
collectDefaultMetrics({ register: ofProcess });

export async function collectMetrics(endpoint: Endpoint): Promise<Metric[]> {
  // prom-client types `type` as an enum, but gives its name.
  const own = (await ofProcess.getMetricsAsJSON()) as unknown as Metric[];
  return [
    ...requestMetrics(endpoint.traffic),
    ...poolMetrics(endpoint),
    ...planMetrics(endpoint),
    ...liveMetrics(endpoint),
    ...own,
  ];
}

/** Metrics of one name, as from several workers, are joined. */
export function renderMetrics(metrics: readonly Metric[]): Promise<string> {
  return AggregatorRegistry.aggregate([metrics.map((each) => ({ ...each, aggregator: 'sum' }))]).metrics();
}

function metric(type: string, name: string, help: string, values: number | readonly Sample[]): Metric {
  return { type, name, help, values: typeof values === 'number' ? [{ labels: {}, value: values }] : values };
}

function requestMetrics({ routes, underWay, faults }: Traffic): Metric[] {
  const duration = 'scribe_request_duration_seconds';
  const counts = [...routes].flatMap(([route, { byStatus }]) =>
    [...byStatus].map(([status, value]) => ({ labels: { route, status }, value })),
  );
  const durations = [...routes].flatMap(([route, { byDuration, seconds }]): Sample[] => {
    let total = 0;
    const buckets = byDuration.map((count, index) => {
      total += count;
      return { metricName: `${duration}_bucket`, labels: { route, le: BUCKETS[index] ?? '+Inf' }, value: total };
    });
    return [
      ...buckets,
      { metricName: `${duration}_sum`, labels: { route }, value: seconds },
      { metricName: `${duration}_count`, labels: { route }, value: total },
    ];
  });
  return [
    metric('counter', 'scribe_requests_total', 'HTTP requests that were answered.', counts),
    metric('histogram', duration, 'The time from a request to its answer.', durations),
    metric('gauge', 'scribe_requests_under_way', 'HTTP requests that are not yet answered.', underWay),
    metric('counter', 'scribe_faults_total', "Errors that were the server's fault.", faults),
  ];
}

function poolMetrics({ database }: Endpoint): Metric[] {
  const pools = database.stats();
  const each = (count: 'size' | 'open' | 'idle' | 'waiting' | 'refused'): Sample[] =>
    pools.map((pool) => ({ labels: { pool: pool.name }, value: pool[count] }));
  const lags = pools.flatMap(({ name, lagMs }) =>
    lagMs === undefined ? [] : { labels: { pool: name }, value: lagMs / 1000 },
  );
  return [
    metric('gauge', 'scribe_pool_size', 'The most connections that the pool opens.', each('size')),
    metric('gauge', 'scribe_pool_open', 'Connections that are open.', each('open')),
    metric('gauge', 'scribe_pool_idle', 'Open connections that are free.', each('idle')),
    metric('gauge', 'scribe_pool_waiting', 'Callers that wait for a connection.', each('waiting')),
    metric('counter', 'scribe_pool_refused_total', 'Callers that got no connection.', each('refused')),
    metric('gauge', 'scribe_replica_lag_seconds', 'How far a replica is behind the primary.', lags),
  ];
}

function planMetrics({ site }: Endpoint): Metric[] {
  const { hits, misses, size } = site.service.documents.planStats;
  return [
    metric('counter', 'scribe_plan_cache_hits_total', 'Operations whose plan was cached.', hits),
    metric('counter', 'scribe_plan_cache_misses_total', 'Operations that had to be planned.', misses),
    metric('gauge', 'scribe_plan_cache_entries', 'Plans in the cache.', size),
  ];
}

function liveMetrics({ database, socketCount }: Endpoint): Metric[] {
  const live = liveEngineOf(database).stats;
  return [
    metric('gauge', 'scribe_sockets', 'Open WebSockets.', socketCount),
    metric('gauge', 'scribe_subscriptions', 'Live queries that are subscribed to.', live.subscriptions),
    metric('gauge', 'scribe_live_results', 'Distinct results that those share.', live.results),
    metric('gauge', 'scribe_live_polled', 'Results that are polled.', live.polled),
    metric('gauge', 'scribe_live_waiting', 'Results that wait to be fetched.', live.waiting),
    metric('gauge', 'scribe_live_listening', 'Whether the server is listening for changes.', Number(live.listening)),
    metric('counter', 'scribe_live_refetches_total', 'Results that were fetched.', live.refetches),
    metric('counter', 'scribe_live_statements_total', 'The statements that fetched them.', live.statements),
    metric('counter', 'scribe_live_deliveries_total', 'Results sent to subscribers.', live.deliveries),
    metric('gauge', 'scribe_change_lag_seconds', 'How long the stalest result has waited.', live.lagMs / 1000),
  ];
}
