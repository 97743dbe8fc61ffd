import { describe, expect, test } from 'vitest';
import { bencode, parseMagnet, parseMetainfo } from '../../../../plugins/snark/api/index.ts';
import { World } from '../../../support/sim/world.js';
import { hashRequest, makeV2Torrent } from '../../../support/torrents-v2.js';

const BLOCK = 16_384;
const LENGTHS = [9 * BLOCK + 5, 0, 100, 20 * BLOCK];
const torrent = makeV2Torrent(LENGTHS);
const bare = makeV2Torrent(LENGTHS, { layers: false });
const stateOf = (node) => node.torrent.status().state;

/** Answers the hash requests that the puppet has heard since the last call. */
function answerHashes(puppet, change = (payload) => payload) {
  const requests = puppet.heard('hashRequest');
  for (const { payload } of requests.slice(puppet.answered ?? 0))
    puppet.send('hashes', change(torrent.answer(payload)));
  puppet.answered = requests.length;
}

describe('missing piece layers', () => {
  /** The world's torrent has none, and no node has data to work them out from. */
  async function waiting() {
    const world = new World(bare);
    return { world, node: await world.node() };
  }

  test('no block is asked for until they are proven, and then they are kept', async () => {
    const { world, node } = await waiting();
    const seed = (await world.puppet(node)).offer().serve();
    await world.clock.advance(2000);
    expect([stateOf(node), seed.heard('request')]).toEqual(['metadata', []]);
    answerHashes(seed);
    await world.clock.until(node.isWhole, 5000);
    expect(await node.torrent.export()).toEqual(torrent.bytes);
  });

  test.for([
    ['a wrong hash', (payload) => payload.fill(7, 50, 51)],
    ['too few hashes', (payload) => payload.subarray(0, -32)],
    ['hashes that were not asked for', (payload) => payload.fill(1, 36, 37)],
    ['a message cut short', (payload) => payload.subarray(0, 60)],
  ])('%s drops that peer alone', async ([, spoil]) => {
    const { world, node } = await waiting();
    const liar = await world.puppet(node);
    await world.settle();
    const honest = (await world.puppet(node)).offer().serve();
    answerHashes(liar, spoil);
    await world.clock.advance(1100);
    expect([liar.open, honest.open]).toEqual([false, true]);
    answerHashes(honest);
    await world.clock.until(node.isWhole, 5000);
  });

  test('one that refuses is not pestered, and one that is silent holds nothing up', async () => {
    const { world, node } = await waiting();
    const refuser = await world.puppet(node);
    await world.settle();
    for (const { payload } of refuser.heard('hashRequest')) refuser.send('hashReject', payload);
    const silent = await world.puppet(node);
    await world.clock.advance(3000);
    expect([refuser, silent].map((peer) => peer.heard('hashRequest').length)).toEqual([2, 2]);
    const honest = await world.puppet(node);
    await world.clock.until(() => honest.heard('hashRequest').length === 2, 15_000);
    answerHashes(honest);
    await world.settle();
    answerHashes(silent);
    await world.settle();
    expect([stateOf(node), silent.open]).toEqual(['downloading', true]);
  });

  test('adding the whole .torrent supplies them', async () => {
    const { node } = await waiting();
    expect(await node.add(torrent.metainfo)).toBe(node.torrent);
    expect(stateOf(node)).toBe('downloading');
    await expect(node.add(torrent.metainfo)).rejects.toThrow('added already');
  });
});

test('a bad block is traced to its sender by leaf hashes, before the piece is fetched again', async () => {
  const world = new World(torrent);
  const node = await world.node();
  const piece = 5;
  const liar = (await world.puppet(node)).offer([piece]);
  await world.settle();
  liar.answer(liar.heard('request')[0], { corrupt: true }).send('choke');
  const honest = (await world.puppet(node)).offer([piece]);
  await world.settle();
  for (const request of honest.heard('request')) honest.answer(request);
  await world.settle();
  expect(node.notices()).toEqual([]);

  for (const peer of [liar, honest]) answerHashes(peer);
  await world.settle();
  expect([liar.open, honest.open]).toEqual([false, true]);
  expect(node.notices()).toEqual([expect.stringContaining(`sent bad data for piece ${piece}`)]);
  expect(node.torrent.status().progress).toBe(0);
});

describe('serving', () => {
  async function served(pieces = 'all', from = torrent) {
    const world = new World(from);
    const peer = await world.puppet(await world.node({ pieces }));
    return { world, peer };
  }

  test('leaves and piece hashes go with their proofs, even to a choked peer', async () => {
    const { world, peer } = await served();
    const ranges = [
      [0, 16, 4, 4],
      [0, 0, 32, 0],
      [2, 4, 4, 2],
      [0, 6, 2, 1],
    ];
    const requests = ranges.map((range) => hashRequest(torrent.roots[3], ...range));
    for (const request of requests) peer.send('hashRequest', request);
    await world.settle();
    expect(peer.heard('hashes').map(({ payload }) => payload)).toEqual(
      requests.map(torrent.answer),
    );
  });

  test('what is not there, or makes no sense, is rejected', async () => {
    const { world, peer } = await served([4]);
    const most = 2 ** 32 - 1;
    const ranges = [
      [0, 4, 4, 0],
      [0, 1, 2, 0],
      [0, 0, 3, 0],
      [0, 0, 0, 0],
      [0, 32, 2, 0],
      [2, 0, 2, 3],
      [most, most, most, most],
    ];
    const requests = [
      ...ranges.map((range) => hashRequest(torrent.roots[3], ...range)),
      hashRequest(Buffer.alloc(32), 0, 0, 2, 0),
    ];
    for (const request of requests) peer.send('hashRequest', request);
    await world.settle();
    expect(peer.heard('hashReject').map(({ payload }) => payload)).toEqual(requests);
  });

  test('a flood of requests has us read only so much', async () => {
    const large = makeV2Torrent([128 * BLOCK], { pieceBytes: 64 * BLOCK });
    const { world, peer } = await served('all', large);
    for (let count = 0; count < 400; count++)
      peer.send('hashRequest', hashRequest(large.roots[0], 0, (count % 2) * 64, 2, 0));
    await world.clock.advance(2500);
    expect(peer.heard('hashes').length).toBeGreaterThan(16);
    expect(peer.heard('hashes').length).toBeLessThan(24);
    expect(peer.heard('hashReject').length).toBeGreaterThan(100);
  });

  test('padding is served as zeros, though never asked for', async () => {
    const { world, peer } = await served();
    peer.send('interested');
    await world.settle();
    for (const block of [0, 1, 2, 3]) peer.send('request', 2, block * BLOCK, BLOCK);
    await world.settle();
    const blocks = peer.heard('piece').map(({ payload }) => payload.subarray(8));
    expect(Buffer.concat(blocks).equals(torrent.content.subarray(8 * BLOCK, 12 * BLOCK))).toBe(
      true,
    );

    const leech = await world.node();
    (await world.puppet(leech)).offer().serve();
    await world.clock.until(leech.isWhole, 5000);
    expect(leech.torrent.status().downloaded).toBe(torrent.metainfo.length);
  });
});

describe('a hybrid', () => {
  test('whose halves disagree stops with that reason, and bans nobody', async () => {
    const world = new World(makeV2Torrent(LENGTHS, { hybrid: true, v1Seed: 'other' }));
    const node = await world.node();
    (await world.puppet(node)).offer().serve();
    await world.clock.until(() => stateOf(node) === 'error', 5000);
    expect(node.torrent.status().error).toContain('v1 and v2 hashes describe different data');
    expect([node.notices(), node.storage.writes]).toEqual([[], []]);
  });

  test('with no layers and only v1 peers, gets them from its data', async () => {
    const world = new World(makeV2Torrent(LENGTHS, { hybrid: true, layers: false }));
    const node = await world.node();
    const seed = (await world.puppet(node)).offer().serve();
    await world.clock.until(node.isWhole, 5000);
    expect(seed.heard('hashRequest')).toEqual([]);
    expect(await node.torrent.export()).toEqual(makeV2Torrent(LENGTHS, { hybrid: true }).bytes);
  });

  test('with no layers is found out once a file is whole', async () => {
    const options = { hybrid: true, layers: false };
    const v1Half = makeV2Torrent([9 * BLOCK], options);
    const root = bencode.decode(v1Half.bytes);
    root.info['file tree'][0]['']['pieces root'] = Buffer.alloc(32, 1);
    const world = new World({ ...v1Half, metainfo: parseMetainfo(bencode.encode(root)) });
    const node = await world.node();
    (await world.puppet(node)).offer().serve();
    await world.clock.until(() => stateOf(node) === 'error', 5000);
    expect(node.torrent.status().error).toContain('v1 and v2 hashes describe different data');
  });

  const { metainfo } = makeV2Torrent([5, 7], { hybrid: true });
  const [v1, v2] = [metainfo.infoHash, metainfo.infoHashV2];
  const offer = async ({ runner }) => {
    expect(runner.gotInfo(metainfo.infoBytes)).toBe(true);
    await runner.settled();
  };

  test('is one torrent under either hash', async () => {
    const node = await new World(torrent).node();
    const magnet = await node.add(parseMagnet(v2));
    expect(await node.add(metainfo)).toBe(magnet);
    expect([v1, v2, v1.slice(0, 9)].map((id) => node.session.find(id) === magnet)).toEqual([
      true,
      true,
      true,
    ]);
    await expect(node.add(parseMagnet(v1))).rejects.toThrow('added already');
    expect((await magnet.details()).magnet).toContain(`btih:${v1}&xt=urn:btmh:1220${v2}&`);
  });

  test('added as two magnets goes on as the first to get its metadata', async () => {
    const node = await new World(torrent).node();
    const [first, second] = [await node.add(parseMagnet(v1)), await node.add(parseMagnet(v2))];
    for (const each of [first, second]) await offer(each);
    expect(first.status().state).toBe('downloading');
    expect(second.status().error).toContain(
      `same torrent as ${first.name}, which was added as ${v1}`,
    );
    await second.remove({ data: true });
    expect(node.session.find(v2.slice(0, 40))).toBe(first);
  });

  test("is stopped if its link's hashes name different torrents", async () => {
    const node = await new World(torrent).node();
    const added = await node.add(
      parseMagnet(`magnet:?xt=urn:btih:${v1}&xt=urn:btmh:1220${'ab'.repeat(32)}`),
    );
    await offer(added);
    expect(added.status().error).toContain('name different torrents');
  });
});
