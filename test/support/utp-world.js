// Real uTP endpoints on a fake clock, joined by paths that delay, queue, lose and repeat packets.
import { ScopedScheduler } from '../../core/timer/scheduler.ts';
import { TimerQueue } from '../../core/timer/timer-queue.ts';
import { UtpEndpoint } from '../../plugins/net/utp/endpoint.ts';
import { HEADER_BYTES, Packet, writeHeader } from '../../plugins/net/utp/packet.ts';
import { recordingLog, seededRandom } from './fake-clock.js';

const PORT = 6881;
const IP_AND_UDP_BYTES = 28;

export function parse(bytes) {
  const packet = new Packet();
  if (!packet.read(bytes)) throw new Error(`Not uTP: ${bytes.toString('hex')}`);
  return packet;
}

export function craft(fields, payload = '') {
  const blank = {
    connectionId: 0,
    sentMicros: 1,
    delayMicros: 0,
    windowBytes: 1e6,
    seq: 0,
    ack: 0,
  };
  const header = writeHeader(Buffer.alloc(HEADER_BYTES), { ...blank, ...fields });
  return Buffer.concat([header, Buffer.from(payload)]);
}

/** One direction. Its fields may be changed while it is in use. */
class Path {
  delayMs = 10;
  jitterMs = 0;
  loss = 0;
  duplication = 0;
  bytesPerSecond = Infinity;
  /** The bottleneck drops what would wait longer. */
  queueMs = 2000;
  #freeAt = 0;

  constructor(world, options) {
    Object.assign(this, { world }, options);
  }

  get waitMs() {
    return Math.max(0, this.#freeAt - this.world.now);
  }

  carry(length, arrive) {
    const { random, scheduler, now } = this.world;
    if (random() < this.loss || this.waitMs > this.queueMs) return;
    this.#freeAt = now + this.waitMs + ((length + IP_AND_UDP_BYTES) / this.bytesPerSecond) * 1000;
    for (let copies = random() < this.duplication ? 2 : 1; copies > 0; copies--) {
      scheduler.after(this.#freeAt - now + this.delayMs + random() * this.jitterMs, arrive);
    }
  }
}

export class UtpWorld {
  now = 0;
  log = recordingLog();
  #wake;
  #hosts = new Map();

  constructor(seed = 1) {
    this.random = seededRandom(seed);
    // The queue asks for one wake-up at a time. Unlike FakeClock's, this needs no event loop.
    const wakeAfter = (delayMs, callback) => {
      this.#wake = { at: Math.max(this.now + delayMs, this.now * (1 + 1e-15)), callback };
      return () => (this.#wake = undefined);
    };
    const queue = new TimerQueue({ now: () => this.now, wakeAfter });
    this.scheduler = new ScopedScheduler(queue, (error) => {
      throw error;
    });
  }

  run(ms) {
    const end = this.now + ms;
    while (this.#wake?.at <= end) {
      const { at, callback } = this.#wake;
      [this.now, this.#wake] = [at, undefined];
      callback();
    }
    this.now = end;
  }

  until(condition, limitMs = 60_000) {
    const deadline = this.now + limitMs;
    while (!condition()) {
      if (this.now > deadline) throw new Error(`Not within ${limitMs} ms: ${condition}`);
      this.run(10);
    }
  }

  /** Runs the clock until a promise settles. */
  async settle(promise) {
    let settled = false;
    promise.catch(() => {}).then(() => (settled = true));
    for (; !settled; this.run(1)) await null;
    return promise;
  }

  /**
   * A host, whose `path` carries what it sends. Its clock is `offsetMs` ahead, and gains `drift` of
   * all time. `random` fixes the ids and sequence numbers that it picks. Its `tap` sees each
   * outgoing datagram, and may return another, or false to drop it.
   */
  host(name, { offsetMs = 0, drift = 0, random, listens = true, ...path } = {}) {
    const { scheduler } = this;
    const address = { network: 'ip', host: name, port: PORT };
    const host = { address, path: new Path(this, path), accepted: [], tap: () => {} };
    const send = (original, to) => {
      const copy = Buffer.from(original);
      const bytes = host.tap(copy, to) ?? copy;
      const arrive = () => this.#hosts.get(to.host)?.endpoint.message(Buffer.from(bytes), address);
      if (bytes) host.path.carry(bytes.length, arrive);
      return true;
    };
    const services = {
      send,
      log: this.log,
      defer: (task) => scheduler.after(0, task),
      randomBytes: (length) => Buffer.alloc(length).map(() => random ?? this.random() * 256),
      scheduler: {
        now: () => offsetMs + this.now * (1 + drift),
        timer: (task) => scheduler.timer(task),
        // A real timer is never early, and rounding must not make this one so.
        after(delayMs, task) {
          const timer = scheduler.after(delayMs + 0.01, task);
          const force = timer.force.bind(timer);
          return Object.assign(timer, { force: (ms) => force(ms + 0.01) });
        },
      },
    };
    host.endpoint = new UtpEndpoint(
      services,
      listens ? (each) => host.accepted.push(each) : undefined,
    );
    this.#hosts.set(name, host);
    return host;
  }

  dial(from, to, signal = new AbortController().signal) {
    return this.settle(from.endpoint.dial([to.address], signal));
  }

  /** Resolves to both ends of a new connection. */
  async connect(from, to) {
    const count = to.accepted.length;
    const dialled = await this.dial(from, to);
    this.until(() => to.accepted.length > count);
    return [dialled, to.accepted[count]];
  }
}

/** Reads a connection. `closed` becomes true, or the message of the error. */
export function reader(connection, { keep = true } = {}) {
  const chunks = [];
  const heard = { length: 0, calls: 0, closed: false, bytes: () => Buffer.concat(chunks) };
  connection.receive({
    data(buffer, length) {
      if (keep) chunks.push(Buffer.from(buffer.subarray(0, length)));
      heard.length += length;
      heard.calls++;
    },
    closed: (error) => (heard.closed = error?.message ?? true),
  });
  return heard;
}

/** Writes for ever, as fast as the connection takes it. */
export function flood(connection) {
  const chunk = Buffer.alloc(64 * 1024);
  const write = () => connection.write(chunk, write);
  write();
  write();
}

/** Loss-based congestion control, as TCP Reno has it, through the same bottleneck. */
export function competingFlow({ scheduler }, path) {
  const flow = { bytes: 0, stopped: false };
  let [window, threshold, sent, acked, recovery] = [4, Infinity, 0, 0, 0];
  function ack(number) {
    if (number > acked + 1 && number > recovery)
      [window, threshold, recovery] = [window / 2, 0, sent];
    window += window < threshold ? 1 : 1 / window;
    acked = number;
    flow.bytes += 1400;
    send();
  }
  function send() {
    while (!flow.stopped && sent - acked < window) {
      const number = ++sent;
      path.carry(1400, () => scheduler.after(path.delayMs, () => ack(number)));
    }
  }
  send();
  return flow;
}
