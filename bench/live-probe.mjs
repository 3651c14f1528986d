// Loaded into the server under test, to report on it. It changes nothing that the server does.
import { LiveEngine } from '../dist/live/engine.js';

let engine;
const { subscribe } = LiveEngine.prototype;
LiveEngine.prototype.subscribe = function (...args) {
  engine = this;
  return subscribe.apply(this, args);
};

process.on('message', ({ collect }) => {
  if (collect) globalThis.gc();
  const { user, system } = process.cpuUsage();
  const { heapUsed: heap, rss } = process.memoryUsage();
  const peakRss = process.resourceUsage().maxRSS * 1024;
  process.send({ cpuMs: (user + system) / 1000, heap, rss, peakRss, ...engine?.stats });
});
process.on('disconnect', () => process.exit());
process.channel.unref();
