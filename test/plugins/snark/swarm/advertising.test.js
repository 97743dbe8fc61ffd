// What peers are told of our pieces and wants: BEP 21, BEP 54 and BEP 16.
import { describe, expect, test } from 'vitest';
import { bencode } from '../../../../plugins/snark/api/index.ts';
import { World } from '../../../support/sim/world.js';
import { makeTorrent } from '../../../support/torrents.js';

const BLOCK = 16_384;
const torrent = makeTorrent(
  [
    ['a', 10 * BLOCK],
    ['b', 10 * BLOCK],
  ],
  { pieceBytes: BLOCK },
);
const THEIR_IDS = { upload_only: 3, lt_donthave: 7 };

const extended = (peer, id) =>
  peer.heard('extended').flatMap(({ payload }) => (payload[0] === id ? [payload.subarray(1)] : []));
const handshakes = (peer) => extended(peer, 0).map((payload) => bencode.decode(payload));
const haves = (peer) => peer.heard('have').map(({ piece }) => piece);
const sendOwn = (peer, name, ...bytes) =>
  peer.sendExtended(handshakes(peer)[0].m[name], Buffer.of(...bytes));

async function setUp(options, count = 1) {
  const world = new World(torrent);
  const node = await world.node(options);
  const peers = [];
  while (peers.length < count) peers.push(await world.puppet(node));
  await world.settle();
  return { world, node, peers };
}

describe('upload-only', () => {
  const PARTIAL = { pieces: [...Array(10).keys()], priorities: ['normal', 'skip'] };

  test('a partial seed says so, and takes it back in the way that each peer knows', async () => {
    const { world, node, peers } = await setUp(PARTIAL, 2);
    const [plain, modern] = peers;
    modern.sendExtended(0, { m: THEIR_IDS });
    await world.settle();
    expect(node.torrent.runner.swarm.all[0].partialSeed).toBe(true);
    await node.torrent.setPriority([1], 'normal');
    await world.settle();
    expect(handshakes(plain).map((each) => each.upload_only)).toEqual([1, 0]);
    expect(extended(modern, THEIR_IDS.upload_only)).toEqual([Buffer.of(0)]);
    expect(node.torrent.runner.swarm.all[0].partialSeed).toBe(false);
  });

  test.for([
    ['part', PARTIAL, false],
    ['stay while we need pieces', {}, true],
  ])('we and one that only uploads %s', async ([, options, open]) => {
    const { world, peers } = await setUp(options, 3);
    peers[0].sendExtended(0, { upload_only: 1 });
    sendOwn(peers[1], 'upload_only', 1);
    sendOwn(peers[2], 'upload_only', 0);
    await world.settle();
    expect(peers.map((peer) => peer.open)).toEqual([open, open, true]);
  });
});

describe('lt_donthave', () => {
  test('a piece that a peer has lost is asked of another', async () => {
    const { world, node, peers } = await setUp({}, 2);
    const [loser, other] = peers;
    loser.offer();
    await world.settle();
    const [{ piece }] = loser.heard('request');
    sendOwn(loser, 'lt_donthave', 0, 0, 0, piece);
    for (const request of loser.serve().heard('request').slice(1)) loser.answer(request);
    await world.clock.advance(1000);
    const { availability } = await node.torrent.pieces();
    expect([...availability]).toEqual([...availability].map((_, at) => Number(at !== piece)));
    expect(node.torrent.peers()[0]).toMatchObject({ interesting: false, progress: 19 / 20 });
    other.offer([piece]).serve();
    await world.clock.until(node.isWhole, 1000);
  });

  test('one that comes before the metadata is not forgotten', async () => {
    const { world, node, peers } = await setUp({ magnet: '&dn=x' });
    sendOwn(peers[0].send('haveAll'), 'lt_donthave', 0, 0, 0, 4);
    await world.settle();
    await node.add(torrent.metainfo);
    expect(node.torrent.peers()).toMatchObject([{ progress: 19 / 20 }]);
  });

  test.for([[[0, 0, 0, 20]], [[0, 1]]])('%j drops the peer', async ([bytes]) => {
    const { world, peers } = await setUp();
    sendOwn(peers[0], 'lt_donthave', ...bytes);
    await world.settle();
    expect(peers[0].open).toBe(false);
  });

  test('a seed keeps its peers through a recheck, and tells them what it has lost', async () => {
    const { world, node, peers } = await setUp({ pieces: 'all' }, 2);
    const [plain, modern] = peers;
    modern.sendExtended(0, { m: THEIR_IDS }).send('interested');
    await node.torrent.recheck();
    await world.settle();
    expect([plain.open, modern.open, haves(modern)]).toEqual([true, true, []]);

    node.storage.piece(3).fill(0);
    await node.torrent.recheck();
    await world.settle();
    expect([plain.open, modern.open]).toEqual([false, true]);
    expect(extended(modern, THEIR_IDS.lt_donthave)).toEqual([Buffer.of(0, 0, 0, 3)]);
    expect(extended(modern, THEIR_IDS.upload_only)).toEqual([Buffer.of(0)]);
    modern.send('request', 3, 0, BLOCK).send('request', 4, 0, BLOCK);
    await world.settle();
    expect([modern.heard('reject'), modern.heard('piece')]).toMatchObject([
      [{ piece: 3 }],
      [{ piece: 4 }],
    ]);
    modern.offer([3]).serve();
    await world.clock.until(node.isWhole, 1000);
  });
});

describe('super-seeding', () => {
  const SUPER = { pieces: 'all', superSeed: true };

  test('each peer sees pieces of its own, and more once one is passed on', async () => {
    const { world, peers } = await setUp(SUPER, 2);
    const [first, second] = peers;
    expect(first.messages[0].type).toBe('haveNone');
    expect(handshakes(first)[0].upload_only).toBe(0);
    expect(new Set(peers.flatMap(haves)).size).toBe(4);
    const [own, others] = [haves(first)[0], haves(second)[0]];
    first.send('interested').send('request', own, 0, BLOCK).send('request', others, 0, BLOCK);
    first.send('have', own);
    await world.clock.advance(3000);
    expect([first.heard('piece'), first.heard('reject')]).toMatchObject([
      [{ piece: own }],
      [{ piece: others }],
    ]);
    expect(haves(first)).toHaveLength(2);
    second.send('have', own);
    await world.settle();
    expect(new Set(peers.flatMap(haves)).size).toBe(5);
    expect(haves(first)).toHaveLength(3);
  });

  test('switching it off shows everything', async () => {
    const { world, node, peers } = await setUp(SUPER);
    await node.torrent.configure({ superSeed: false });
    await world.settle();
    expect(haves(peers[0]).sort((a, b) => a - b)).toEqual([...Array(20).keys()]);
    expect(handshakes(peers[0]).at(-1).upload_only).toBe(1);
  });

  test.for([
    ['that trade have each piece sent about once', true, 1.3],
    ['that cannot reach each other still finish', false, 4],
  ])('four peers %s', async ([, meshed, mostCopies]) => {
    const world = new World(torrent);
    const seed = await world.node(SUPER);
    const nodes = [];
    while (nodes.length < 4)
      nodes.push(await world.node({ peers: [seed, ...(meshed ? nodes : [])] }));
    await world.clock.until(() => nodes.every((node) => node.isWhole()), 200_000, 500);
    expect(seed.torrent.status().uploaded / torrent.content.length).toBeLessThanOrEqual(mostCopies);
  });
});
