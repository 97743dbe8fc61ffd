import { describe, expect, test } from 'vitest';
import {
  AddressFilter,
  BlockSource,
  DhtNode,
  PeerSource,
  WireExtension,
} from '../../../../plugins/snark/api/index.ts';
import { KiB, MiB } from '../../../support/data.js';
import { World } from '../../../support/sim/world.js';
import { makeTorrent } from '../../../support/torrents.js';

const BLOCK = 16 * KiB;
const small = (name) => makeTorrent(2 * MiB, { seed: name, info: { name } });
const three = makeTorrent(
  [
    ['a', 5.5 * BLOCK],
    ['b', 6 * BLOCK],
    ['c', 4.5 * BLOCK],
  ],
  { pieceBytes: BLOCK },
);
const asked = (peer) => peer.heard('request').map(({ piece }) => piece);
const range = (first, end) => Array.from({ length: end - first }, (_, index) => first + index);
const sorted = (numbers) => numbers.toSorted((a, b) => a - b);
const typesOf = (node) =>
  node.events.filter(({ type }) => type !== 'piece').map(({ type, state }) => state ?? type);

/** A PeerSource that notes what it is told. */
function source(servesPrivate = false) {
  const spy = { name: 'spy', servesPrivate, calls: [] };
  spy.search = (swarm) => {
    spy.swarm = swarm;
    spy.calls.push('search');
    const note = (call) => async () => void spy.calls.push(call);
    return {
      status: () => [],
      stop: note('stop'),
      completed: note('completed'),
      refresh: note('refresh'),
    };
  };
  return spy;
}

test('a download goes through its states, and sources hear of one completion', async () => {
  const [world, spy] = [new World(three), source()];
  const node = await world.node({ contribute: [[PeerSource, spy]] });
  (await world.puppet(node)).offer().serve();
  await world.clock.until(node.isWhole, 1000);
  for (const verb of ['recheck', 'reannounce', 'pause', 'resume']) {
    await node.torrent[verb]();
    await world.settle();
  }
  await node.torrent.setTrackers([['http://a/announce']]);
  await node.torrent.remove();
  expect(spy.calls.join(' ')).toBe('search completed refresh stop search stop search stop');
  expect(
    typesOf(node)
      .filter((type) => type !== 'changed')
      .join(' '),
  ).toBe(
    'added checking downloading seeding finished checking seeding paused checking seeding removed',
  );
  expect(node.session.torrents()).toEqual([]);
});

test('a torrent is found by hash, prefix or name, and added only once', async () => {
  const node = await new World(three).node();
  const { infoHash } = three.metainfo;
  for (const id of [infoHash.toUpperCase(), infoHash.slice(0, 3), 'data'])
    expect(node.session.find(id)).toBe(node.torrent);
  expect(() => node.session.find('')).toThrow('no torrent has');
  await expect(node.add(three.metainfo)).rejects.toMatchObject({ kind: 'conflict' });
  await node.add(makeTorrent(5).metainfo, { dir: '/elsewhere' });
  expect(() => node.session.find('data')).toThrow('fits several torrents');
});

test('an idle seed is only a record, until a peer names it', async () => {
  const world = new World(three);
  const node = await world.node({ pieces: 'all' });
  expect(node.torrent.runner.data.open).toBeUndefined();
  await world.clock.advance(65_000);
  expect(node.session.stats()).toMatchObject({ loaded: 0, torrents: { seeding: 1 } });
  expect(node.torrent.runner.data.holdsMetainfo).toBe(false);
  const peer = (await world.puppet(node)).send('interested').send('request', 3, 0, BLOCK);
  await world.settle();
  expect([peer.heard('piece').length, node.session.stats().loaded]).toEqual([1, 1]);
  expect(typesOf(node)).toEqual(['added', 'checking', 'seeding']);
});

describe('files', () => {
  test('a skipped file is not fetched, but for its edges, until it is wanted again', async () => {
    const world = new World(three);
    const node = await world.node({ priorities: ['normal', 'skip'] });
    const seed = await world.listener((peer) => peer.offer().serve());
    await node.torrent.addPeers([seed.address]);
    await world.clock.advance(1000);
    expect(sorted(asked(seed.puppets[0]))).toEqual([...range(0, 6), ...range(11, 16)]);
    expect(node.torrent.status()).toMatchObject({ state: 'seeding', progress: 1, left: 0 });
    expect((await node.torrent.files())[1]).toMatchObject({
      priority: 'skip',
      remaining: 5 * BLOCK,
      previewable: BLOCK / 2,
    });

    await node.torrent.setPriority([1], 'low');
    await world.clock.until(node.isWhole, 1000);
    expect(typesOf(node).filter((type) => type === 'finished')).toHaveLength(2);
  });

  test('high priority comes first, and in-order means in order', async () => {
    const world = new World(three);
    const node = await world.node({ priorities: ['low', 'normal', 'high'], inOrder: true });
    const peer = (await world.puppet(node)).offer().serve();
    await world.clock.until(node.isWhole, 1000);
    expect(asked(peer)).toEqual([...range(11, 16), ...range(5, 11), ...range(0, 5)]);
  });

  test('a reader gets verified bytes only, and its pieces jump the queue', async () => {
    const big = makeTorrent(
      [
        ['a', 2 * MiB],
        ['b', MiB],
      ],
      { pieceBytes: BLOCK },
    );
    const world = new World(big);
    const node = await world.node({ priorities: ['high', 'skip'] });
    const chunks = [];
    const reading = (async () => {
      for await (const chunk of node.torrent.read(1, { start: BLOCK + 5, end: 4 * BLOCK }))
        chunks.push(chunk);
    })();
    (await world.puppet(node)).offer().serve({ corrupt: true });
    await world.settle();
    expect(chunks).toEqual([]);
    const honest = (await world.puppet(node)).offer().serve();
    await world.clock.advance(1000);
    await reading;
    expect(asked(honest).slice(0, 3)).toEqual([129, 130, 131]);
    expect(asked(honest)).toHaveLength(128 + 3);
    expect(Buffer.concat(chunks).equals(big.content.subarray(129 * BLOCK + 5, 132 * BLOCK))).toBe(
      true,
    );
  });

  test('a paused torrent gives what it has, and says why it cannot give the rest', async () => {
    const node = await new World(three).node({ pieces: [0], paused: true });
    const reader = node.torrent.read(0)[Symbol.asyncIterator]();
    expect((await reader.next()).value).toHaveLength(BLOCK);
    await expect(reader.next()).rejects.toThrow('the torrent is paused');
  });

  test('a reader that gives up stops waiting', async () => {
    const world = new World(three);
    const node = await world.node();
    const control = new AbortController();
    const next = node.torrent.read(0, { signal: control.signal }).next();
    await world.settle();
    control.abort();
    await expect(next).rejects.toThrow('aborted');
    expect(node.torrent.runner.hasReaders).toBe(false);
  });
});

describe('the queue', () => {
  async function queued() {
    const torrents = ['first', 'second', 'third'].map(small);
    const world = new World(torrents[0]);
    const node = await world.node({ downLimit: 20 * KiB, set: { 'snark.maxActiveDownloads': 1 } });
    for (const { metainfo } of torrents.slice(1)) await node.add(metainfo);
    const states = () =>
      ['first', 'second', 'third'].map((name) => node.session.find(name).status().state);
    return { world, node, states };
  }

  test('holds the others back while one moves, and starts the next when it is done', async () => {
    const { world, node, states } = await queued();
    (await world.puppet(node)).offer().serve();
    await world.clock.advance(90_000);
    expect(states()).toEqual(['downloading', 'queued', 'queued']);
    expect(node.session.find('second').why().code).toBe('queued');
    await world.clock.advance(20_000);
    expect(states()).toEqual(['seeding', 'downloading', 'queued']);
  });

  test('is not blocked by a stalled torrent', async () => {
    const { world, states } = await queued();
    await world.clock.advance(35_000);
    expect(states()).toEqual(['downloading', 'downloading', 'queued']);
  });

  test('follows a change of position', async () => {
    const { world, node, states } = await queued();
    for (let times = 0; times < 61; times++) await node.session.torrents()[2].setQueuePosition(1);
    await node.session.find('third').setQueuePosition(0);
    await world.clock.advance(1500);
    expect(states()).toEqual(['queued', 'queued', 'downloading']);
    const listed = node.session.torrents();
    expect(listed.map((each) => [each.name, each.status().queuePosition])).toEqual([
      ['third', 0],
      ['first', 1],
      ['second', 2],
    ]);
    expect(
      listed[0].record.rank < listed[1].record.rank &&
        listed[1].record.rank < listed[2].record.rank,
    ).toBe(true);
  });
});

describe('seeding goals', () => {
  test.each([
    ['a ratio', { set: { 'snark.seedRatio': '0.5' } }, 8, 'at the ratio 0.5'],
    [
      "a label's time",
      { labels: ['brief'], set: { 'snark.seedMinutes': 9, 'snark.label.brief.seedMinutes': 2 } },
      120,
      'after 2m 0s',
    ],
    [
      'its own idle time',
      { seedIdleMinutes: 1, seedRatio: 0, set: { 'snark.seedRatio': '0.1' } },
      70,
      'without an upload',
    ],
  ])('it stops at %s, and goes on for good if resumed', async (_, options, seconds, words) => {
    const world = new World(three);
    const node = await world.node({ pieces: 'all', ...options });
    const peer = (await world.puppet(node)).send('interested');
    for (let piece = 0; piece < 10; piece++)
      world.scheduler.after(500 + piece * 1000, () => peer.send('request', piece, 0, BLOCK));
    await world.clock.advance((seconds - 2) * 1000);
    expect(node.torrent.status().state).toBe('seeding');
    await world.clock.advance(4000);
    expect(node.torrent.status().state).toBe('paused');
    expect(node.torrent.why()).toMatchObject({
      code: 'goal-reached',
      reason: expect.stringContaining(words),
    });
    await node.torrent.resume();
    await world.clock.advance(200_000);
    expect(node.torrent.status().state).toBe('seeding');
  });
});

describe('a magnet', () => {
  test('keeps its peers, and what they said, across the arrival of the metadata', async () => {
    const [world, spy] = [new World(three), source()];
    const node = await world.node({ magnet: '&dn=soon&so=2', contribute: [[PeerSource, spy]] });
    const peer = (await world.puppet(node)).offer(range(0, 15)).send('have', 15).serve();
    await world.settle();
    expect(node.torrent.status()).toMatchObject({
      state: 'metadata',
      name: 'soon',
      peers: 1,
      progress: 0,
    });
    expect([spy.swarm.info(), spy.swarm.progress().left > 0]).toEqual([undefined, true]);
    expect(spy.swarm.offerInfo(Buffer.from('de'))).toBe(false);
    expect(spy.swarm.offerInfo(three.metainfo.infoBytes)).toBe(true);
    await node.torrent.runner.settled();
    await world.clock.advance(1000);
    expect(node.torrent.status()).toMatchObject({ state: 'seeding', name: 'data' });
    expect(sorted(asked(peer))).toEqual(range(11, 16));
  });

  test('that proves private drops the peers, sources and extensions that it may not use', async () => {
    const secret = makeTorrent(100, { info: { private: 1 } });
    const [world, spy] = [new World(secret), source()];
    let open = 0;
    const extension = {
      name: 'xx',
      servesPrivate: false,
      open: () => (open++, { close: () => open-- }),
    };
    const node = await world.node({
      magnet: '&dn=x',
      contribute: [
        [PeerSource, spy],
        [WireExtension, extension],
      ],
    });
    const listen = () => world.listener((peer) => peer.sendExtended(0, { m: { xx: 1 } }));
    const [byDht, byTracker] = [await listen(), await listen()];
    spy.swarm.addPeers([byDht.address], 'dht');
    spy.swarm.addPeers([byTracker.address], 'tracker');
    await world.settle();
    expect(open).toBe(2);
    spy.swarm.offerInfo(secret.metainfo.infoBytes);
    await node.torrent.runner.settled();
    await world.clock.advance(30_000);
    expect([byDht, byTracker].map(({ puppets }) => puppets.map((peer) => peer.open))).toEqual([
      [false],
      [true],
    ]);
    expect([open, spy.calls]).toEqual([0, ['search', 'stop']]);
  });
});

describe('block sources', () => {
  /** Fetches each reservation in odd slices, until it has none or is convicted. */
  function supply(world, label, spoil = false) {
    return {
      name: label,
      attach(demand) {
        const supplier = demand.join({ label, convicted() {} });
        const timer = world.scheduler.every(100, async () => {
          const { offset, length } = supplier.reserve(5 * BLOCK) ?? { offset: 0, length: 0 };
          for (let at = offset; at < offset + length; at += 7001) {
            const bytes = world.torrent.content.subarray(at, Math.min(at + 7001, offset + length));
            await supplier.deliver(at, spoil ? bytes.map((byte) => ~byte) : bytes);
          }
        });
        return { dispose: () => timer.cancel() };
      },
    };
  }

  test('one finishes a download beside a stalling peer, and a lying one is banned', async () => {
    const world = new World(makeTorrent(MiB + 5, { pieceBytes: 40_000 }));
    const contribute = [supply(world, 'liar', true), supply(world, 'honest')].map((each) => [
      BlockSource,
      each,
    ]);
    const node = await world.node({ contribute });
    expect(node.torrent.peers().map(({ address }) => address)).toEqual(['liar', 'honest']);
    (await world.puppet(node)).offer();
    await world.clock.until(node.isWhole, 10_000);
    expect(node.notices()).toEqual([expect.stringContaining('banned liar')]);
    expect(node.torrent.peers()).toEqual([]);
  });
});

test('PORT is exchanged while there is a DHT, but never for a private torrent', async () => {
  for (const isPrivate of [0, 1]) {
    const [world, heard] = [new World(makeTorrent(100, { info: { private: isPrivate } })), []];
    const dht = { network: 'ip', port: 258, introduce: ({ port }) => heard.push(port) };
    const peer = await world.puppet(await world.node({ contribute: [[DhtNode, dht]] }));
    peer.send('port', Buffer.of(0, 7)).send('port', Buffer.of(0, 8));
    await world.settle();
    const seen = [
      peer.handshake[27] & 1,
      peer.heard('port').map(({ payload }) => payload.readUInt16BE()),
      heard,
    ];
    expect(seen).toEqual(isPrivate ? [0, [], []] : [1, [258], [7]]);
  }
});

test('an address filter stops dials and callers, and ends connections', async () => {
  const world = new World(three);
  const node = await world.node();
  const connected = await world.puppet(node);
  await world.settle();
  node.extensions.contribute(AddressFilter, { blocks: () => true });
  const [caller, listener] = [await world.puppet(node), await world.listener(() => {})];
  await node.torrent.addPeers([listener.address]);
  await world.clock.advance(2000);
  expect([connected.open, caller.handshake, listener.puppets]).toEqual([false, undefined, []]);
});
