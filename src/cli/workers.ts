// `serve --workers N`: a supervisor that serves nothing itself, and workers that share its port.
import cluster, { type Worker } from 'node:cluster';
import type { Endpoint } from '../server/endpoint.js';
import type { Listening } from '../server/listen.js';
import type { Log } from '../server/monitoring/log.js';
import type { Metric } from '../server/monitoring/metrics.js';

/** A scrape reaches one worker, which has the supervisor `gather` what each worker `collect`s. */
type Message =
  | { readonly scribe: 'serving'; readonly origin: string }
  | { readonly scribe: 'stop' }
  | { readonly scribe: 'gather' | 'collect'; readonly id: number }
  | { readonly scribe: 'metrics'; readonly id: number; readonly metrics: readonly Metric[] };

type Peer = Pick<Worker, 'send' | 'on' | 'off'>;

const RESTART_MS = 1000;
const COLLECT_MS = 3000;

/** Resolves when all are serving. If one cannot start, it has said why, and this ends the process. */
export async function startWorkers(count: number, log: Log): Promise<Listening> {
  const running = new Map<number, Worker>();
  const serving = new Set<Worker>();
  let stage: 'starting' | 'serving' | 'stopping' = 'starting';

  const gather = async (): Promise<Metric[]> => {
    const answers = [...running].map(async ([slot, worker]) =>
      serving.has(worker) ? labelled(await ask(worker, 'collect', COLLECT_MS), slot) : [],
    );
    return (await Promise.all(answers)).flat();
  };
  const start = (slot: number): Promise<string> =>
    new Promise((resolve) => {
      const worker = cluster.fork();
      running.set(slot, worker);
      // A channel that breaks is followed by the exit, which is where it is dealt with.
      worker.on('error', () => {});
      worker.on('message', async (message: Message) => {
        if (message?.scribe === 'gather') send(worker, { scribe: 'metrics', id: message.id, metrics: await gather() });
        if (message?.scribe !== 'serving') return;
        serving.add(worker);
        resolve(message.origin);
      });
      worker.once('exit', (code, signal) => {
        running.delete(slot);
        serving.delete(worker);
        if (stage === 'starting') process.exit(code || 1);
        if (stage === 'stopping') return;
        log.error({ worker: slot, code, signal }, 'A worker ended, and will be replaced');
        setTimeout(() => stage === 'serving' && start(slot), RESTART_MS);
      });
    });

  // One goes first, so that a mistake is reported once.
  const origin = await start(1);
  await Promise.all(Array.from({ length: count - 1 }, (_, index) => start(index + 2)));
  stage = 'serving';

  const close = async (): Promise<void> => {
    stage = 'stopping';
    const ended = [...running.values()].map((worker) => {
      // Not a signal, because a terminal or a service manager may have sent one too, and a second ends it at once.
      if (serving.has(worker)) send(worker, { scribe: 'stop' });
      else worker.process.kill('SIGKILL');
      return new Promise((resolve) => worker.once('exit', resolve));
    });
    await Promise.all(ended);
  };
  return { origin, close };
}

/** In a worker: reports that it is serving, and resolves when it is told to stop. */
export function workUntilStopped(worker: Worker, endpoint: Endpoint, origin: string): Promise<void> {
  return new Promise((resolve) => {
    worker.on('message', async (message: Message) => {
      if (message?.scribe === 'stop') resolve();
      if (message?.scribe !== 'collect') return;
      const { collectMetrics } = await import('../server/monitoring/metrics.js');
      send(worker, { scribe: 'metrics', id: message.id, metrics: await collectMetrics(endpoint) });
    });
    send(worker, { scribe: 'serving', origin });
  });
}

/** In a worker: the metrics of all of them. */
export function gatherMetrics(worker: Worker): Promise<readonly Metric[]> {
  return ask(worker, 'gather', 2 * COLLECT_MS);
}

let questions = 0;

/** A peer that does not answer in time gives no metrics, so that one stuck worker does not hide the rest. */
function ask(peer: Peer, scribe: 'gather' | 'collect', timeoutMs: number): Promise<readonly Metric[]> {
  return new Promise((resolve) => {
    const id = ++questions;
    const finish = (metrics: readonly Metric[]): void => {
      clearTimeout(timer);
      peer.off('message', hear);
      resolve(metrics);
    };
    const hear = (message: Message): void => {
      if (message?.scribe === 'metrics' && message.id === id) finish(message.metrics);
    };
    const timer = setTimeout(finish, timeoutMs, []);
    peer.on('message', hear);
    send(peer, { scribe, id });
  });
}

/** Sums would fall when a worker is replaced, which Prometheus would misread. */
function labelled(metrics: readonly Metric[], worker: number): Metric[] {
  return metrics.map((metric) => ({
    ...metric,
    values: metric.values.map((sample) => ({ ...sample, labels: { ...sample.labels, worker } })),
  }));
}

/** A peer that has gone needs no answer. */
function send(peer: Peer, message: Message): void {
  peer.send(message, () => {});
}
