import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { MAX_OTHERS, MAX_OWN, merge, ratingsOf } from '../../../plugins/comments/comment.ts';
import { SAVE_ONCE } from '../../../core/api/index.ts';
import { CommentExtension } from '../../../plugins/comments/extension.ts';
import { CommentFiles } from '../../../plugins/comments/files.ts';
import { readMessage, writeReply } from '../../../plugins/comments/messages.ts';
import { CommentStore } from '../../../plugins/comments/store.ts';
import { bencode } from '../../../plugins/snark/api/index.ts';
import { tempDir } from '../../support/data.js';
import { openChannel } from '../../support/extension-channel.js';
import { fakeTime, recordingLog } from '../../support/fake-clock.js';
import { until } from '../../support/process.js';
import { startService } from '../../support/service.js';
import { makeTorrent } from '../../support/torrents.js';

const HASH = 'ab'.repeat(20);
const comment = (fields) => ({ owner: '', text: '', rating: 0, time: 0, mine: false, ...fields });
const onWire = (fields) => ({ owner: 'ann', text: 'hi', like: 0, timestamp: 0, ...fields });

function talking() {
  const [{ clock, scheduler }, dir] = [fakeTime(), tempDir()];
  const store = new CommentStore(new CommentFiles(dir), SAVE_ONCE);
  const swarm = { infoHash: HASH, name: 'x', info: () => Buffer.alloc(1) };
  const peer = openChannel(new CommentExtension(store, scheduler, recordingLog()), swarm);
  return { clock, store, peer, path: join(dir, `${HASH}.json`) };
}

describe('on the wire', () => {
  test('we ask, and keep the sound comments of one reply, once each', async () => {
    const { clock, store, peer } = talking();
    await clock.advance(0);
    expect(peer.sent).toMatchObject([{ msg_type: 0, num: 50, filter: { length: 64 } }]);
    const good = onWire({ text: 'a\u001b\nb', like: 4, timestamp: 60 });
    const junk = [7, onWire({ like: 6 }), onWire({ owner: undefined }), onWire({ text: ' ' })];
    peer.say({ msg_type: 1, comments: [...junk, good, { ...good, timestamp: 70 }] });
    peer.say({ msg_type: 1, comments: [onWire({ text: 'not asked for' })] });
    expect(await store.read(HASH)).toEqual([
      comment({ owner: 'ann', text: 'a b', rating: 4, time: clock.wallTime() - 60_000 }),
    ]);
    expect(() => peer.say([])).toThrow('without a type');
  });

  test('we answer once a minute, with ours first and with ages in seconds', async () => {
    const { clock, store, peer } = talking();
    const time = clock.wallTime();
    await store.addOwn(HASH, comment({ text: 'ours', rating: 5, time: time - 9000, mine: true }));
    await store.addReceived(HASH, [comment({ text: 'theirs', time })]);
    for (let round = 0; round < 3; round++) peer.say({ msg_type: 0, num: 1, filter: '' });
    await store.settled();
    expect(peer.sent.map(({ comments }) => bencode.encode(comments).toString())).toEqual([
      'ld4:likei5e5:owner0:4:text4:ours9:timestampi9eee',
    ]);
  });

  test('any comment is cut to size, and is known again when it comes back', () => {
    const text = fc.string({ unit: 'binary', maxLength: 600, size: 'max' });
    const fields = fc.record({
      owner: text,
      text,
      like: fc.nat(5),
      timestamp: fc.maxSafeInteger(),
    });
    const now = 2e12;
    fc.assert(
      fc.property(fc.array(fields, { maxLength: 3 }), (comments) => {
        const known = merge(
          [],
          readMessage(bencode.encode({ msg_type: 1, comments }), now).comments,
        );
        for (const { owner, text, time } of known) {
          expect(owner.length <= 32 && text.length <= 512 && time >= 0 && time <= now).toBe(true);
        }
        expect(merge(known, readMessage(writeReply(known, now), now + 3000).comments)).toBe(known);
      }),
    );
  });
});

describe('keeping', () => {
  test("the oldest of other people's make way, and the user's own never do", () => {
    const own = comment({ text: 'mine', mine: true });
    const flood = Array.from({ length: 300 }, (_, at) => comment({ text: `${at}`, time: at + 1 }));
    const kept = merge([own], flood);
    expect([kept.length, kept[0].text, kept.at(-1)]).toEqual([MAX_OTHERS + 1, '299', own]);
  });

  test("each name's latest rating counts once", () => {
    const votes = [
      ['', 5, true],
      ['', 1, true],
      ['ann', 0],
      ['ann', 3],
      ['ann', 1],
      ['', 2],
      ['', 2],
    ];
    const comments = votes.map(([owner, rating, mine]) => comment({ owner, rating, mine }));
    expect(ratingsOf(comments)).toEqual({ average: 3, count: 4, mine: 5 });
  });

  test('one more of our own than the limit is refused', async () => {
    const { store, path } = talking();
    const own = (at) => comment({ text: `${at}`, mine: true });
    const comments = Array.from({ length: MAX_OWN }, (_, at) => own(at));
    writeFileSync(path, JSON.stringify({ version: 1, comments }));
    await expect(store.addOwn(HASH, own('more'))).rejects.toThrow('you have 100 comments');
  });

  test.each([
    ['{"version":2}', 'newer Boojum'],
    ['{"version":1,"comments":[null]}', 'damaged'],
    ['{"vers', 'damaged'],
  ])('the file %s is reported, and left as it is', async (content, words) => {
    const { store, path } = talking();
    writeFileSync(path, content);
    await expect(store.addReceived(HASH, [comment({ text: 'x' })])).rejects.toThrow(words);
    await store.sweep(() => false);
    expect(readFileSync(path, 'utf8')).toBe(content);
  });

  test("a sweep takes only other people's comments on torrents that are gone", async () => {
    const { store } = talking();
    for (const hash of ['aa', 'bb']) await store.addReceived(hash, [comment({ text: 'x' })]);
    await store.addOwn('cc', comment({ text: 'x', mine: true }));
    await store.sweep((hash) => hash === 'aa');
    const left = await Promise.all(['aa', 'bb', 'cc'].map((hash) => store.read(hash)));
    expect(left.map(({ length }) => length)).toEqual([1, 0, 1]);
  });
});

test('a comment goes from the API to a peer, survives a restart, and goes with its torrent', async () => {
  const { bytes, metainfo } = makeTorrent(100);
  const path = `/torrents/${metainfo.infoHash}/comments`;
  const [ann, bob] = await Promise.all([
    startService({ set: { 'comments.name': 'Ann' } }),
    startService(),
  ]);
  await ann.add(bytes);
  for (const body of [{}, { text: ' ' }, { rating: 6 }, { text: 'x'.repeat(513) }]) {
    expect(await ann.request('POST', path, body)).toMatchObject({ status: 400 });
  }
  expect(await bob.request('GET', path)).toMatchObject({ status: 404 });
  await ann.api('POST', path, { text: 'Just the place for a Snark!', rating: 5 });
  await ann.waitFor(metainfo.infoHash, 'downloading');

  const { networks } = await ann.api('GET', '/session');
  const { port } = networks.find(({ network }) => network === 'ip');
  await bob.add(bytes, { peers: `127.0.0.1:${port}` });
  await until('the comment', async () => (await bob.api('GET', path)).comments.length > 0);
  await bob.restart();
  expect(await bob.api('POST', path, { rating: 2 })).toMatchObject({
    ratings: { average: 3.5, count: 2, mine: 2 },
    comments: [{ mine: true }, { owner: 'Ann', text: 'Just the place for a Snark!', mine: false }],
  });

  const file = join(bob.home, 'comments', `${metainfo.infoHash}.json`);
  expect(existsSync(file)).toBe(true);
  await bob.api('DELETE', `/torrents/${metainfo.infoHash}`);
  await until('the file to go', () => !existsSync(file));
  await ann.api('DELETE', path);
  expect((await ann.api('GET', path)).comments).toEqual([]);
});
