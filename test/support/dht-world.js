// Real DHT nodes on a fake clock, and a network of datagrams in memory.
import { IPV4 } from '../../plugins/dht/ip-formats.ts';
import { RunningDht } from '../../plugins/dht/running-dht.ts';
import { DhtSource } from '../../plugins/dht/source.ts';
import { bencode, formatAddress, ipAddress } from '../../plugins/snark/api/index.ts';
import { fakeTime, seededRandom } from './fake-clock.js';

const PORT = 6881;

/** A torrent as a PeerSource sees it. `given` has each list of peers that it was handed. */
export function fakeSwarm(infoHash, { left = 1, ...fields } = {}) {
  return {
    infoHash,
    network: 'ip',
    private: false,
    nodes: [],
    trackers: [],
    port: 7000,
    starved: left > 0,
    given: [],
    progress: () => ({ uploaded: 0, downloaded: 0, left }),
    addPeers(peers, source) {
      this.source = source;
      this.given.push(peers.map(formatAddress));
    },
    ...fields,
  };
}

export class DhtWorld {
  /** The share of datagrams that never arrive. */
  loss = 0;
  /** If set to a list, gets every datagram as `{ at, from, to, packet }`. */
  log;
  /** The hosts behind each name. */
  names = {};
  #sockets = new Map();
  #hosts = 0;

  constructor(seed = 1) {
    Object.assign(this, fakeTime());
    this.random = seededRandom(seed);
  }

  /** One that looks public, so that all the rules for strangers apply. It exists only here. */
  newAddress() {
    const number = ++this.#hosts;
    return ipAddress(`${20 + (number % 71)}.${number % 251}.${number >> 8}.${number & 255}`, PORT);
  }

  /** A socket with one address of each family in `addresses`. */
  open(addresses, receive) {
    for (const address of addresses) this.#sockets.set(formatAddress(address), receive);
    return {
      port: addresses[0].port,
      dispose: () => addresses.forEach((address) => this.#sockets.delete(formatAddress(address))),
      send: (packet, to) => {
        const from = addresses.find(({ host }) => host.includes(':') === to.host.includes(':'));
        if (!from) return false;
        this.log?.push({ at: this.scheduler.now(), from, to, packet });
        if (this.random() < this.loss) return true;
        const deliver = () => this.#sockets.get(formatAddress(to))?.(packet, from);
        this.scheduler.after(10 * (1 + Math.floor(this.random() * 10)), deliver);
        return true;
      },
    };
  }

  /** Resolves to a RunningDht with its `address`, its first Kademlia `node` and its PeerSource. */
  async addNode({
    address = this.newAddress(),
    also = [],
    bootstrap = [],
    formats = [IPV4],
    id,
    perMinute = 60,
    saved,
    readOnly = false,
  } = {}) {
    const { scheduler, random } = this;
    const source = new DhtSource(scheduler, { get: () => perMinute });
    const ids = new Map([[formats[0].name, id ?? formats[0].secureId(address, random)]]);
    const transport = {
      network: address.network,
      resolve: async (name) => this.names[name] ?? [name],
      bindDatagrams: async (port, user) => this.open([address, ...also], user.message),
    };
    const dht = new RunningDht({
      transport,
      formats,
      saved: saved ?? { ids, nodes: [] },
      scheduler,
      random,
      readOnly,
      listener: source,
      bootstrap: () => bootstrap,
    });
    await dht.listen(address.port);
    source.finder = dht;
    return Object.assign(dht, { address, source, node: dht.kademlia.nodes[0] });
  }

  /** Nodes that have joined through the first. `options(index)` adds to each one's. */
  async grow(count, options = () => ({})) {
    const nodes = [await this.addNode(options(0))];
    while (nodes.length < count) {
      nodes.push(await this.addNode({ bootstrap: [nodes[0].address], ...options(nodes.length) }));
      await this.clock.advance(300);
    }
    await this.clock.advance(5000);
    return nodes;
  }

  /** Runs the clock until the promise settles. */
  async settle(promise, limitMs = 300_000) {
    let settled = false;
    const watched = promise.finally(() => (settled = true));
    await this.clock.until(() => settled, limitMs);
    return watched;
  }

  /** One look-up. With a `port` it announces too. The result has the addresses `found`. */
  async findPeers(dht, hash, { port = 0, seed = false } = {}) {
    const found = [];
    const report = (peers) => found.push(...peers.map(formatAddress));
    const request = { hash, port, seed, wanted: () => true, found: report };
    return { ...(await dht.findPeers(request, [])), found };
  }

  /** A host that sends what a test tells it to. `answer(query)` gives the `r` of its replies. */
  puppet({ address = this.newAddress(), answer } = {}) {
    const heard = [];
    const socket = this.open([address], (packet, from) => {
      const message = bencode.decode(packet);
      heard.push(message);
      const r = message.q && answer?.(message);
      if (r) socket.send(bencode.encode({ t: message.t, y: 'r', r }), from);
    });
    const replies = () => heard.filter((message) => !message.q);
    const send = (to, message) =>
      socket.send(Buffer.isBuffer(message) ? message : bencode.encode(message), to.address);
    const ask = async (to, q, a, more) => {
      const before = replies().length;
      send(to, { t: 'aa', y: 'q', q, a: { id: 'abcdefghij0123456789', ...a }, ...more });
      await this.clock.advance(250);
      return replies()[before];
    };
    return { address, heard, replies, send, ask };
  }
}
