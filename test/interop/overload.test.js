// The service under a memory cap, beset on loopback by peers of the test's own making.
import { randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { bencode } from '../../plugins/snark/api/index.ts';
import { libtorrent } from '../support/clients/index.js';
import { assertSameTree, KiB, MiB, tempDir } from '../support/data.js';
import { needs } from '../support/needs.js';
import { freePort } from '../support/ports.js';
import { onCleanup } from '../support/process.js';
import { startService } from '../support/service.js';
import { message, PROTOCOL } from '../support/wire-peer.js';
import { makeTorrent } from './fixtures.js';

const HOST = '127.0.0.1';
const MEMORY_BYTES = 512 * MiB;
const SILENT = 2000;
const MAX_ROUNDS = 2000;
const ID = { interested: 2, have: 4, request: 6, extended: 20 };

const words = (...numbers) => Buffer.from(Uint32Array.from(numbers).buffer).swap32();
const repeated = (count, make) => Buffer.concat(Array.from({ length: count }, (_, n) => make(n)));

class Siege {
  /** How much of each kind has been sent. */
  sent = { silent: 0, requests: 0, haves: 0, pex: 0, dht: 0 };
  #sockets = new Set();
  #lines = new Map();
  #udp = createSocket('udp4');
  #ended = false;

  constructor(port, seeded, wanted) {
    Object.assign(this, { port, seeded, wanted });
    onCleanup(() => this.end());
  }

  async run() {
    const deadEnd = await freePort();
    const added = repeated(200, (n) => Buffer.of(127, 9, n, 1, deadEnd >> 8, deadEnd & 255));
    for (let round = 0; round < MAX_ROUNDS && !this.#ended; round++) {
      // They go on coming, in place of those that were thrown out.
      for (let count = 0; count < (this.sent.silent < SILENT ? 200 : 10); count++) this.#open();
      this.sent.silent += this.sent.silent < SILENT ? 200 : 10;
      this.#flood(
        'requests',
        this.seeded,
        repeated(500, (n) => message(ID.request, words(n % 16, 0, 16 * KiB))),
      );
      this.#flood(
        'haves',
        this.wanted,
        repeated(10_000, (n) => message(ID.have, words(n % 16))),
      );
      // Whichever id it gave to PEX is among these.
      const pex = bencode.encode({ added });
      this.#flood(
        'pex',
        this.wanted,
        repeated(40, (n) => message(ID.extended, Buffer.of(1 + (n % 8)), pex)),
      );
      for (let count = 0; count < 200; count++, this.sent.dht++) {
        const a = { id: randomBytes(20), info_hash: randomBytes(20) };
        const query = bencode.encode({ t: 'aa', y: 'q', q: 'get_peers', a });
        this.#udp.send(count % 4 === 0 ? randomBytes(1400) : query, this.port, HOST);
      }
      await sleep(25);
    }
  }

  end() {
    if (!this.#ended) this.#udp.close();
    this.#ended = true;
    for (const socket of this.#sockets) socket.destroy();
  }

  #open() {
    const socket = connect(this.port, HOST).on('error', () => {});
    this.#sockets.add(socket.on('close', () => this.#sockets.delete(socket)));
    return socket.resume();
  }

  /** On a connection of its own, which is made again whenever it is dropped. */
  #flood(kind, { infoHash }, bytes) {
    let socket = this.#lines.get(kind);
    if (!socket || socket.destroyed) {
      this.#lines.set(kind, (socket = this.#open()));
      const reserved = Buffer.of(0, 0, 0, 0, 0, 0x10, 0, 4);
      const greeting = bencode.encode({ m: { ut_pex: 1 } });
      socket.write(
        Buffer.concat([PROTOCOL, reserved, Buffer.from(infoHash, 'hex'), randomBytes(20)]),
      );
      socket.write(
        Buffer.concat([message(ID.extended, Buffer.of(0), greeting), message(ID.interested)]),
      );
      if (kind === 'requests') socket.pause();
    }
    if (socket.writableLength > MiB) return;
    socket.write(bytes);
    this.sent[kind]++;
  }
}

test.for([
  ['plenty of descriptors', 8192],
  ['256 descriptors', 256],
])(
  'with 512 MiB and %s, an honest download finishes and the console answers',
  async ([, files], context) => {
    needs(context, 'libtorrent');
    const manyFiles = Array.from({ length: 400 }, (_, n) => [`wanted/${n}`, 40 * KiB]);
    const seeded = await makeTorrent({ seeded: MiB });
    const wanted = await makeTorrent(Object.fromEntries(manyFiles));
    const seeder = await libtorrent.seed(wanted.file, wanted.dir);
    const [port, dir] = [await freePort(), tempDir()];
    const service = await startService({
      dir,
      set: { 'snark.port': port },
      through: ['prlimit', `--data=${MEMORY_BYTES}`, `--nofile=${files}`],
    });
    await service.add(seeded.file, { dir: seeded.dir });
    await service.waitFor(seeded.infoHash, 'seeding');
    await service.add(wanted.file);

    const siege = new Siege(port, seeded, wanted);
    const running = siege.run();
    await expect.poll(() => siege.sent.silent).toBeGreaterThan(SILENT + 400);
    await service.api('POST', `/torrents/${wanted.infoHash}/peers`, { peers: [seeder.address] });
    await service.waitFor(wanted.infoHash, ({ state }) => state !== 'downloading');
    // The command makes a new connection, and so needs a descriptor to spare.
    const listed = await service.cli('list', '--json');
    const dht = await service.api('GET', '/dht');
    siege.end();
    await running;

    expect(listed).toMatchObject([{ state: 'seeding' }, { state: 'seeding' }]);
    expect(listed[0].uploaded).toBeGreaterThan(0);
    expect(JSON.stringify(dht)).toMatch(/"malformed":[1-9]/);
    assertSameTree(`${dir}/wanted`, wanted.path);
    expect(await service.stop()).toMatchObject({ code: 0 });
  },
);
