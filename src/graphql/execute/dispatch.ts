// Runs a planned operation: PostgreSQL's text as it is where that is the whole answer, and otherwise graphql-js.
import { Latest } from '../../live/latest.js';
import { runStream } from '../../live/stream.js';
import { ScribeError } from '../../model/errors.js';
import { parseJson } from '../../model/json.js';
import { runRead } from '../../pipeline/read.js';
import { type Call, complete, completeMutation, userEvents } from './complete.js';
import { mapIterator } from './map-iterator.js';
import type { OperationPlan } from './operation-plan.js';
import { COMPILED } from './planner.js';
import type { Reply } from './reply.js';
import type { Run } from './run.js';

export function runOnce(call: Call): Promise<Reply> {
  const { plan, run } = call;
  switch (plan.kind) {
    case 'read':
      if (!plan.resolvers) return run.read(plan.read);
      return run.within(false, async (ambient) =>
        complete(call, ambient, parseJson(await runRead(plan.read, ambient.executor, run.bindings))),
      );
    case 'resolved':
      return run.within(false, (ambient) => complete(call, ambient));
    case 'write':
      return plan.resolvers ? completeMutation(call) : runWrites(plan, run);
    case 'stream':
      throw new ScribeError('BAD_USER_INPUT', 'A stream needs a WebSocket or server-sent events.');
  }
}

function runWrites({ steps }: Extract<OperationPlan, { kind: 'write' }>, run: Run): Promise<string> {
  // One change is one statement or opens its own transaction.
  const atomic = steps.length > 1 || (steps[0]?.[1].changes.length ?? 0) > 1;
  return run.within(atomic, async (ambient) => {
    const entries: string[] = [];
    for (const [key, step] of steps) entries.push(`"${key}":${await step.run(ambient, run.bindings)}`);
    return `{${entries.join(',')}}`;
  });
}

/** `recover` turns a failure into the subscription's last reply. */
export async function runLive(
  call: Call,
  present: (reply: Reply) => Reply,
  recover: (error: unknown) => Reply,
): Promise<AsyncIterableIterator<Reply> | Reply> {
  const { plan, run } = call;
  const finish = async (root: unknown): Promise<Reply> =>
    present(await run.within(false, (ambient) => complete(call, ambient, root)));
  if (plan.kind === 'read' || plan.kind === 'stream') {
    return mapIterator(liveData(plan, run), {
      map: (json) => (plan.resolvers ? finish(parseJson(json)) : json),
      recover,
    });
  }
  if (plan.selection.size === 0) throw new ScribeError('BAD_USER_INPUT', "The subscription's only field is skipped.");
  const events = await userEvents(call);
  return Symbol.asyncIterator in events ? mapIterator(events, { map: finish, recover }) : present(events);
}

/** The JSON text of `data`, each time that there is news. */
export function liveData(
  plan: Extract<OperationPlan, { kind: 'read' | 'stream' }>,
  run: Run,
): AsyncIterableIterator<string> {
  if (plan.kind === 'read') return new Latest<string>((observer) => run.watch(plan.read, observer));
  const stopped = new AbortController();
  const head = `{${plan.resolvers ? `"${COMPILED}":true,` : ''}"${plan.key}":`;
  return mapIterator(runStream(plan.stream, run, stopped.signal), {
    map: (rows) => `${head}${rows}}`,
    stop: () => stopped.abort(),
  });
}
