// Every way to write an I2P tracker, and the network that it gives a torrent.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encodeBase64, generateKey, withB32Host } from '../../../plugins/i2p/api/index.ts';
import * as snark from '../../../plugins/snark/api/index.ts';
import { namedTorrent } from '../../support/downloads.js';

const { base64, b32, hash } = generateKey().destination;
const HOSTS = [
  ...[base64, `${base64}.i2p`, `${base64}.I2P.`, base64.replaceAll('=', '%3D')],
  ...[encodeBase64(hash), b32, b32.toUpperCase(), `${b32}.`, b32.slice(0, 52), `${b32}.alt`],
];
const SPELLINGS = [...HOSTS, ...[base64, `${base64}.i2p`, b32].map((host) => `i2p/${host}`)];
const OTHER_I2P = [
  ...['udp://x.i2p:6969', 'udp://X.I2P.', `udp://${base64}:1`, 'wss://x.i2p', 'x.i2p/announce'],
  ...['http://x.i2p:99999/a', 'http://x%2Ei2p/a', 'http://x。ｉ２ｐ/a', 'http://i2p/junk/a'],
  ...[
    'http://a.i2p,http://b.i2p/a',
    'http%3A%2F%2Fx.i2p%2Fa',
    'http://http://x.i2p/a',
    'i2p://x/a',
  ],
  `http://${base64.toLowerCase()}/a`,
];
const UNUSABLE = [
  ...['dht://x', 'dht://', '', ' ', 'junk', 'wss://tracker.example', 'ftp://tracker.example/a'],
  ...['http://', 'http:///a', 'udp://tracker.example', 'http://0.0.0.0/a', 'http://a.onion/a'],
  ...['http://tracker.example:0/a', 'http://*/a', '** [DHT] **'],
];
const INTERNET = [
  ...['http://tracker.example/announce', 'udp://10.0.0.1:6969', 'HTTPS://[2001:db8::1]/a'],
  ...['http://a.i2p@example.org/a.i2p', 'http://i2p.example/a', `http://example.org/${base64}`],
];

const magnet = (key, values) =>
  snark.parseMagnet(
    `magnet:?xt=urn:btih:${'1'.repeat(40)}` +
      values.map((value) => `&${key}=${encodeURIComponent(value)}`).join(''),
  );
const metainfo = (fields) => snark.parseMetainfo(namedTorrent('a', 1, fields).bytes);
const networkOf = (source) => snark.chooseNetwork(source, {}, 'ip');

const i2pTracker = fc
  .tuple(
    fc.constantFrom('http://', 'HTTP://', ' http://', 'http://me:pw@'),
    fc.constantFrom(...SPELLINGS),
    fc.constantFrom('', ':80'),
  )
  .map(([start, host, port]) => `${start}${host.replace(/\/|$/, `${port}$&`)}/announce.php?k=A`);

test('every spelling of a destination leads to its b32 name, and keeps the path', () => {
  fc.assert(
    fc.property(i2pTracker, (url) => {
      const { hostname, pathname, search } = new URL(withB32Host(url));
      expect([hostname, pathname, search]).toEqual([b32, '/announce.php', '?k=A']);
      expect(() => snark.knownNetworks().assertReachesUrl('ip', new URL(url))).toThrow('is on I2P');
    }),
  );
});

test('no other URL is rewritten, and none moves from I2P to the internet', () => {
  for (const url of [...INTERNET, ...UNUSABLE]) expect(withB32Host(url)).toBe(url);
  for (const url of [...OTHER_I2P, 'http://i2p/example.org/a'])
    expect([url, snark.isI2pUrl(withB32Host(url))]).toEqual([url, true]);
});

test('a torrent is I2P-only unless it has a usable tracker outside, and then it says so', () => {
  const some = (urls, maxLength) => fc.array(fc.constantFrom(...urls), { maxLength });
  const onI2p = fc.array(fc.oneof(i2pTracker, fc.constantFrom(...OTHER_I2P)), { maxLength: 2 });
  fc.assert(
    fc.property(onI2p, some(UNUSABLE, 3), some(INTERNET, 1), (inside, junk, outside) => {
      const urls = [...junk, ...inside, ...outside];
      const isI2pOnly = inside.length > 0 && outside.length === 0;
      for (const source of [magnet('tr', urls), metainfo({ 'announce-list': [urls] })]) {
        expect(networkOf(source)).toBe(isI2pOnly ? 'i2p' : 'ip');
        const notice = snark.networkNotice(source, networkOf(source)) ?? '';
        expect(notice.includes('put on the ip network')).toBe(inside.length > 0 && !isI2pOnly);
      }
    }),
    { numRuns: 300 },
  );
});

test('an I2P announce key counts beside a list of junk', () => {
  const source = metainfo({ announce: `http://${base64}/a`, 'announce-list': [['dht://x']] });
  expect(networkOf(source)).toBe('i2p');
});

test('without a usable tracker, peers and web seeds decide', () => {
  const junk = { trackers: ['dht://x'] };
  for (const host of HOSTS) {
    expect(networkOf({ ...magnet('ws', [`http://${host}/data`, 'ftp://a']), ...junk })).toBe('i2p');
    if (!host.includes('%'))
      expect(networkOf({ ...magnet('x.pe', [`${host}:6881`]), ...junk })).toBe('i2p');
  }
  const mixed = magnet('x.pe', [b32, '10.0.0.1:6881']);
  expect(snark.networkNotice(mixed, networkOf(mixed))).toContain('put on the ip network');
});

test('so do I2P addresses that Boojum does not use', () => {
  const url = `http://${b32}/a`;
  const junk = Array.from({ length: 1200 }, (_, index) => `dht://${index}`);
  const sources = [
    ...['xs', 'as', ' tr'].map((key) => magnet(key, [url])),
    ...[[url.padEnd(9000, 'a')], [...junk, url]].flatMap((urls) => [
      magnet('tr', urls),
      metainfo({ 'announce-list': [urls] }),
    ]),
    ...[url, [[[[url]]]]].map((list) => metainfo({ 'announce-list': list })),
    metainfo({ httpseeds: [url] }),
    metainfo({ nodes: [[b32, 6881]] }),
  ];
  expect(sources.map(networkOf)).toEqual(sources.map(() => 'i2p'));
  expect(networkOf(metainfo({ httpseeds: [url], announce: INTERNET[0] }))).toBe('ip');
  expect(networkOf(metainfo({ comment: url, nodes: [['10.0.0.1', 6881]] }))).toBe('ip');
});
