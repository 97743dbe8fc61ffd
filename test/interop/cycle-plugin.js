// Starts and stops one plugin in a service with a torrent running, and prints what the process
// holds after the first cycles and after the last. Run with --expose-gc: PLUGIN CYCLES OPTIONS.
import { createHook } from 'node:async_hooks';
import { existsSync, readdirSync } from 'node:fs';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { INSTALLED } from '../support/installed.js';

const api = await import(`${INSTALLED}/dist/api.js`);
const { Clients, parseAddress, readMetainfo, Session, startRouter } = api;

const WARM_UP = 5;
const SETTLE_MS = 5000;

const [name, cycles, json] = process.argv.slice(2);
const { torrent, peer, ...options } = JSON.parse(json);

/** With the timers that do not keep the process alive, which Node's own list leaves out. */
const timers = new Set();
createHook({
  init: (id, type) => void (type === 'Timeout' && timers.add(id)),
  destroy: (id) => void timers.delete(id),
}).enable();

const warnings = [];
process.on('warning', ({ message }) => warnings.push(message));

const router = await startRouter({ ...options, service: true });
const session = router.get(Session);
const running = await session.add(await readMetainfo(torrent), { peers: [parseAddress(peer)] });
while (running.status().peers === 0) await sleep(10);

/** A listener that is left behind keeps what its plugin contributed from being collected. */
const contributions = [];
const contribute = router.extensions.contribute.bind(router.extensions);
router.extensions.contribute = (point, value) => {
  contributions.push(new WeakRef(value));
  return contribute(point, value);
};

async function cycle(count) {
  for (let done = 0; done < count; done++) {
    await router.startPlugin(name);
    while (
      router
        .get(Clients)
        .list()
        .some(({ state }) => state === 'starting')
    )
      await nextTurn();
    await nextTurn();
    await router.stopPlugin(name);
  }
}

async function census() {
  await sleep(50);
  globalThis.gc();
  await nextTurn();
  return {
    timers: timers.size,
    scheduled: router.host.timers.heap.length,
    handles: process.getActiveResourcesInfo().filter((type) => /TCP|UDP|Pipe|Process/.test(type))
      .length,
    files: existsSync('/proc/self/fd') ? readdirSync('/proc/self/fd').length : 0,
    listeners: process.eventNames().reduce((sum, event) => sum + process.listenerCount(event), 0),
    objects: new Set(contributions.map((each) => each.deref()).filter(Boolean)).size,
  };
}

await cycle(WARM_UP);
const before = await census();
await cycle(Number(cycles));
// Sockets take a moment to close.
let grown;
for (const start = Date.now(); Date.now() - start < SETTLE_MS && grown?.length !== 0;) {
  const after = await census();
  grown = Object.keys(after).flatMap((key) =>
    after[key] > before[key] ? `${key}: ${before[key]}, then ${after[key]}` : [],
  );
}
const failures = [...router.plugins(), ...router.get(Clients).list()].flatMap(
  ({ error }) => error ?? [],
);
console.log(JSON.stringify({ grown, warnings, failures, state: running.status().state }));
await router.stop();
process.exit();
