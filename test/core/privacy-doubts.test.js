// Which config lines keep a network closed, and which must not.
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { describeClosure, openConfiguration } from '../../core/api/index.ts';
import { ConfigStore } from '../../core/config/config-store.ts';
import { readHome } from '../../core/router/configuration.ts';
import { privacySwitches } from '../../core/router/plugin-switches.ts';
import { tempDir, writeTree } from '../support/data.js';

const NO_HOME = fileURLToPath(new URL('no-such-home', import.meta.url));
const PROXY = 'socks5://me:hunter2@127.0.0.1:1080';
const open = (files, set) => openConfiguration({ home: writeTree(tempDir(), files), set });

// Finding and importing the plugins for each of hundreds of cases would be slow.
const { manifests } = await readHome({ home: NO_HOME }, () => {});
const declared = (await openConfiguration({ home: NO_HOME })).declared();

async function read(files, set) {
  const store = await ConfigStore.load(writeTree(tempDir(), files), set);
  store.plugins = manifests;
  store.declare(declared);
  store.watchPrivacy(privacySwitches(manifests.values()));
  const doubts = store.doubts().map(describeClosure);
  return { store, doubts, said: [...doubts, ...store.errors(), ...store.warnings(true)].join() };
}

const doubtsOf = async (files, set) => (await read(files, set)).doubts;
const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');

afterEach(() => vi.unstubAllEnvs());

/** Each is the key that was meant, the text, and the file if that is not net.config. */
const DOUBTFUL = [
  ...[': ', ':', ' ', '\t', '＝', '：', ' := ', ' -> ', '', '-'].map((sign) => [
    'net.proxy',
    `net.proxy${sign}http://me:hunter2@127.0.0.1:8080`,
  ]),
  ...`net.proxi net.prxy net.porxy net_proxy net-proxy Net.Proxy netProxy NET_PROXY proxy proxi
    net.socks net.socks5 network.proxy "net.proxy" 'net.proxy' net..proxy net.proxyHost net.proxy.url
    http_proxy ALL_PROXY --net.proxy BOOJUM_NET_PROXY net.\u200bproxy net.prоxy ｎｅｔ.proxy
    net.próxy snark.proxy nte.proxy`
    .split(/\s+/)
    .map((key) => ['net.proxy', `${key}=http://me:hunter2@127.0.0.1:8080`]),
  ['net.proxy', 'net.proxy: socks5://me:hunter2=w@host'],
  ['net.proxy', 'net.proxy socks5://me:hunter2=w#x@host'],
  ['net.proxy', `export net.proxy=${PROXY}`],
  ['net.proxy', `boojum config set net.proxy ${PROXY}`],
  ['net.proxy', `net proxy = ${PROXY}`],
  ['net.proxy', `way=${PROXY}`],
  ['net.proxy', PROXY],
  ['net.proxy', 'net.proxy=\n  127.0.0.1:1080'],
  ['net.proxy', `net.proxy=#${PROXY}`],
  ['net.proxy', `net.proxy= # ${PROXY}`],
  ['net.proxy', 'net.proxy=socks5://me:1234#hunter2@host:1080'],
  ['net.proxy', `net.proxy=${PROXY}\nnet.proxy=`],
  ['net.proxy', 'net.proxy=me:hunter2@host'],
  ['net.proxy', `net.tcp=truenet.proxy=${PROXY}`],
  ['net.proxy', `net.proxy=socks5://a:1\nnet.proxi=${PROXY}`],
  ['net.proxy', '[proxy]\nhost=127.0.0.1\nport=1080'],
  ['net.proxy', '{"net": {"proxy": "http://a:1"}}'],
  ['net.proxy', 'net.proxy=http://a:1', 'snark.config'],
  ['net.bind', Buffer.concat([utf16('net.tcp=true\n'), Buffer.from('net.bind=tun0\n')])],
  ['net.bind', Buffer.concat([Buffer.from(`#${'-'.repeat(99)}\n`), utf16('net.bind=tun0\r\n')])],
  ...['net.bind: tun0', 'bind=tun0', 'bind tun0', 'net.interface=tun0', 'net.bnid=tun0'].map(
    (text) => ['net.bind', text],
  ),
  ['net.bind', `net.bind=${PROXY}`],
  ['net.bind', 'net.bindAddress=10.8.0.2'],
  ['net.bind', 'net.bind=#tun0'],
  ...['net.device=tun0', 'net.adapter=tun0', '12 net.bind=tun0', '\\f0\\fs24 \\cf0 net.bind=tun0}']
    .concat('Environment=BOOJUM_NET_BIND=tun0', 'Environment="BOOJUM_NET_BIND=tun0"')
    .map((text) => ['net.bind', text]),
  ...['snark.net=i2p', 'snark.i2p=true', 'snark.anonymous=true'].map((text) => [
    'snark.network',
    text,
    'snark.config',
  ]),
  ['net.bind', '[net]\nbind = tun0', 'router.config'],
  ['net.bind', 'net:\n  bind: tun0', 'boojum.yaml'],
  ['net.bind', 'bind=tun0', 'config.d/10-local.config'],
  ...`snark.config router.config clients.config i2ptunnel.config console.config network.config
    Net.config NET.CONFIG net.conf net.cfg net.ini net.txt net net.config.txt net.config.config
    config.d/net.config net.config.d/10-vpn.config clients.config.d/a.config config/net.config`
    .split(/\s+/)
    .map((file) => ['net.bind', 'net.bind=tun0', file]),
  ['net.allow', 'net.allow: 10.0.0.0/8'],
  ['net.allow', 'net.alow=10.0.0.0/8'],
  ['net.allow', 'net.whitelist=10.0.0.0/8'],
  ['net.allow', 'net.allow=10.0.0/8'],
  ['net.dns', 'net.dns 10.8.0.1'],
  ['net.encryption', 'net.encrypt=require'],
  ['net.encryption', 'net.encryption=required'],
  ['net.encryption', 'encryption: require'],
  ['snark.network', 'snark.network: i2p', 'snark.config'],
  ['snark.network', 'snark.netwrok=i2p', 'snark.config'],
  ['snark.network', 'network=i2p', 'snark.config'],
  ['snark.network', 'snark.i2pOnly=true', 'snark.config'],
  ['snark.network', 'net.network=i2p'],
  ['snark.network', 'snark.network=i2p'],
  ...`plugin.dht.startOnLoad:false plugin.dht.startOnload=false plugins.dht.startOnLoad=false
    plugin.DHT.startOnLoad=false plugin.dth.startOnLoad=false plugin.dht=off dht=false
    plugin.dht.enabled=false plugin.dht.disabled=true`
    .split(/\s+/)
    .map((text) => ['plugin.dht.startOnLoad', text, 'plugins.config']),
  ['plugin.dht.startOnLoad', 'dht.enabled=false', 'dht.config'],
  ['plugin.dht.startOnLoad', 'plugin.dht.startOnLoad=false', 'plugin.config'],
  ['plugin.pex.startOnLoad', 'snark.pex=no', 'snark.config'],
  ['portmap.upnp', 'portmap.upnp: false', 'portmap.config'],
  ['dht.bootstrap', 'dht.bootstap=none', 'dht.config'],
  ['tracker-server.network', 'tracker-server.network: i2p', 'tracker-server.config'],
  ['i2p.options', 'i2p.options: inbound.length=5', 'i2p.config'],
  ['i2p.options', 'inbound.length=5', 'i2p.config'],
  ['i2p.openTrackers', 'i2p.opentrackers=none', 'i2p.config'],
  ['i2p.samHost', 'samHost=10.0.0.2', 'i2p.config'],
];

test.for(DOUBTFUL)('%s is in doubt after %j', async ([key, text, file = 'net.config']) => {
  const { doubts, said } = await read({ [file]: text });
  const doubt = doubts.find((line) => line.includes(key));
  expect(doubt).toMatch(/ line \d+ .*, so nothing is sent on the (ip|i2p)/);
  expect(doubt).toContain(file);
  expect(said).not.toContain('hunter2');
});

test('the problems name each doubtful line once', async () => {
  const config = await open({ 'net.config': 'net.bind: tun0', 'net.conf': 'net.dns=10.8.0.1' });
  expect(config.problems()).toEqual([
    'net.config line 1: skipped, because it is not KEY=VALUE',
    expect.stringMatching(/^net\.conf line 1 seems meant for net\.dns, .*in net\.config/),
  ]);
});

const HARMLESS = [
  ...['#', '# ', ';', ' ;', '//', '!', 'REM ', '＃'].map((mark) => [`${mark}net.proxy: ${PROXY}`]),
  ...`net.colour=blue net.port=6881 net.proto=fast net.timeout=5 net.tpc=true net.ipv6=false
    net.proxy= net.proxi= net.useProxy=false net.bind=wg0#vpn net.encryption:allow [net] net.mtu:9`
    .split(/\s+/)
    .map((text) => [text]),
  [`net.proxy=${PROXY} # ask me@example.org`],
  ['net.proxy=   # none for now'],
  ['net.proxy=socks5://a:1\nnet.proxy=socks5://b:1'],
  [`Proxy settings\nNetwork\nAllow me to explain\n[net]\nnet.proxy = ${PROXY}`],
  ['# one\rnet.bind=wg0\r'],
  ...['net.config.bak', 'net.config~', 'net.config.old', 'net.config.dpkg-dist', 'notes.txt']
    .concat('net - Copy.config', 'net.config.2024-01-01', '.net.config.swp', 'logs/net.config')
    .map((file) => [`net.proxy=${PROXY}`, file]),
  ['console.bind=0.0.0.0\nconsole.proxy=nginx\ninterface=eth0', 'console.config'],
  ['tunnel.0.interface=127.0.0.1\ninterface=::1\nproxyList=a.i2p', 'i2ptunnel.config'],
  ['interface=127.0.0.1\noption.inbound.length=1', 'i2ptunnel.config.d/a.config'],
  ['snark.networkTimeout=5\nsnark.label.proxy.dir=/net.proxy\ntracker=http://a/', 'snark.config'],
  [`hooks.added.command=boojum get x --set net.proxy=${PROXY}`, 'hooks.config'],
  ['plugin.rss.startOnLoad=false\nplugin.metrics.startOnload=false', 'plugins.config'],
  ['plugin.dht.startOnLoad: true\nplugin.tracker-server.startOnLoad=false', 'plugins.config'],
  ['tracker-server.network=i2p\ntracker-server.allow=', 'tracker-server.config'],
];

test.for(HARMLESS)('%j closes nothing', async ([text, file = 'net.config']) => {
  expect(await doubtsOf({ [file]: text })).toEqual([]);
});

test('the default files close nothing, also with every line switched on', async () => {
  const home = tempDir();
  cpSync(new URL('../../config', import.meta.url), home, { recursive: true });
  for (const name of readdirSync(home)) {
    const text = readFileSync(join(home, name), 'utf8');
    writeTree(home, { [name]: text.replace(/^#(?=[\w.-]+=)/gm, '') });
  }
  expect((await openConfiguration({ home })).doubts()).toEqual([]);
});

test('a stray line is harmless if it repeats the value, or if --set would hide it', async () => {
  const files = { 'net.config': 'net.bind=wg0', 'snark.config': 'net.bind=wg0\nnet.allow: ::1' };
  expect(await doubtsOf(files, { 'net.allow': '::1' })).toEqual([]);
});

test("an installed plugin's own proxy setting is its own business", async () => {
  const plugin = { 'plugins/rss/plugin.config': 'name=rss\nversion=1' };
  const doubtsWith = async (key) =>
    (await open({ ...plugin, 'rss.config': `${key}=${PROXY}` })).doubts();
  expect(await doubtsWith('rss.proxy')).toEqual([]);
  expect(await doubtsWith('net.proxy')).toHaveLength(1);
});

test.for(['net.proxi', 'proxy', 'Net.Proxy', 'net.proxy:socks5://me:hunter2'])(
  '--set %s=… is in doubt',
  async (key) => {
    const { doubts, said } = await read({}, { [key]: 'http://a:1' });
    expect(doubts).toEqual([expect.stringMatching(/^--set seems meant for net\.proxy/)]);
    expect(said).not.toContain('hunter2');
  },
);

test.for(['BOOJUM_NET_PROXI', 'BOOJUM_PROXY', 'boojum_net_proxy'])(
  'the variable %s is in doubt',
  async (name) => {
    vi.stubEnv(name, 'http://a:1');
    expect(await doubtsOf({})).toEqual([expect.stringContaining(`${name} seems meant for`)]);
  },
);

test('a net.config that cannot be read stops a start, and closes a running service', async () => {
  const home = tempDir();
  const store = await ConfigStore.load(home);
  store.declare(declared);
  symlinkSync(join(home, 'unmounted'), join(home, 'net.config'));
  await store.reload();
  expect(store.doubts()[0].message).toMatch(/^net\.config may hold .*no such file/);
  await expect(ConfigStore.load(home)).rejects.toThrow('cannot read');
  mkdirSync(join(home, 'unmounted'));
  await expect(ConfigStore.load(home)).rejects.toThrow('it is a folder');
});

describe('whatever is typed', () => {
  const SETTINGS = [
    ['net.proxy', 'http://me:hunter2=x@10.0.0.1:8080'],
    ['net.bind', 'tun0'],
    ['net.allow', '10.0.0.0/8'],
    ['net.encryption', 'require'],
    ['snark.network', 'i2p'],
    ['plugin.dht.startOnLoad', 'false'],
    ['i2p.openTrackers', 'none'],
  ];
  const letter = fc.constantFrom(...'abcdefghijklmnopqrstuvwxyz_-\u200b\u00ad');
  const SLIPS = [
    (key) => key,
    (key) => key.toUpperCase(),
    (key) => `"${key}"`,
    (key, at) => key.slice(0, at) + key.slice(at + 1),
    (key, at, char) => key.slice(0, at) + char + key.slice(at),
    (key, at, char) => key.slice(0, at) + char + key.slice(at + 1),
    (key, at) => key.slice(0, at) + key.charAt(at + 1) + key[at] + key.slice(at + 2),
  ];
  const attempt = fc
    .record({
      setting: fc.constantFrom(...SETTINGS),
      slip: fc.constantFrom(...SLIPS),
      at: fc.nat(),
      char: letter,
      lead: fc.constantFrom('', '  ', 'export ', '- '),
      sign: fc.constantFrom('=', ' = ', ':', ': ', ' ', '＝', '：'),
      file: fc.constantFrom('net.config', 'snark.config', 'plugins.config', 'i2p.config', 'a.conf'),
      lineEnd: fc.constantFrom('\n', '\r\n', '\r'),
    })
    .map(({ setting: [key, value], slip, at, char, lead, sign, ...rest }) => {
      const line = lead + slip(key, at % key.length, char) + sign + value;
      return { key, value, line, ...rest };
    });

  test('a line for a privacy setting takes effect or closes a network, and shows no password', () =>
    fc.assert(
      fc.asyncProperty(attempt, async ({ key, value, line, file, lineEnd }) => {
        const { store, doubts, said } = await read({ [file]: ['# Mine', line, ''].join(lineEnd) });
        expect(doubts.length > 0).toBe(store.text(key) !== value);
        expect(said).not.toContain('hunter2');
      }),
      { numRuns: 200 },
    ));

  test('the same line closes nothing once it is commented out', () =>
    fc.assert(
      fc.asyncProperty(attempt, fc.constantFrom('#', ';', ' # '), async ({ line, file }, mark) => {
        expect(await doubtsOf({ [file]: mark + line })).toEqual([]);
      }),
      { numRuns: 30 },
    ));
});
