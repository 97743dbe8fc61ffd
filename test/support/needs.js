// What some tests need from outside the repository. Locally, a test that lacks something is
// skipped and says why. In CI it fails, so that a broken image cannot pass by testing nothing.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Third-party torrents and their data, kept beside the repository. */
export const SHARED = fileURLToPath(new URL('../../../shared', import.meta.url));

/** Debian installs libtorrent for its own Python, which need not be the first on the PATH. */
export const PYTHON = '/usr/bin/python3';

/** Debian keeps it off an ordinary user's PATH. */
export const NGINX = '/usr/sbin/nginx';

const program = (name, debianPackage = name) => ({
  isMet: () => process.env.PATH.split(delimiter).some((dir) => existsSync(join(dir, name))),
  advice: `${name} is missing (apt install ${debianPackage})`,
});

/** One that Debian may keep off an ordinary user's PATH. */
const daemon = (name, debianPackage = name) => ({
  ...program(name, debianPackage),
  isMet: () => ['/usr/sbin', '/usr/bin'].some((dir) => existsSync(join(dir, name))),
});

const pythonModule = (name) => ({
  isMet: () => spawnSync(PYTHON, ['-c', `import ${name}`]).status === 0,
  advice: `${name} is missing (apt install python3-${name.replace('_', '-')})`,
});

const NEEDS = {
  aria2: program('aria2c', 'aria2'),
  chromium: program('chromium'),
  nginx: { isMet: () => existsSync(NGINX), advice: 'nginx is missing (apt install nginx-light)' },
  curl: program('curl'),
  dante: daemon('danted', 'dante-server'),
  exfat: daemon('mount.exfat-fuse', 'exfat-fuse exfatprogs'),
  mergerfs: program('mergerfs'),
  i2pd: daemon('i2pd'),
  miniupnpd: daemon('miniupnpd'),
  mktorrent: program('mktorrent'),
  nft: daemon('nft', 'nftables'),
  qbittorrent: program('qbittorrent-nox'),
  zsh: program('zsh'),
  fish: program('fish'),
  strace: program('strace'),
  tinyproxy: program('tinyproxy', 'tinyproxy-bin'),
  transmissionRemote: program('transmission-remote', 'transmission-cli'),
  openssl: program('openssl'),
  opentracker: program('opentracker'),
  transmission: program('transmission-daemon'),
  libtorrent: pythonModule('libtorrent'),
  prometheusClient: pythonModule('prometheus_client'),
  namespaces: {
    isMet: () => spawnSync('unshare', ['-rn', 'ip', 'link', 'add', 'type', 'veth']).status === 0,
    advice: 'network namespaces cannot be made (apt install iproute2, and allow user namespaces)',
  },
  ipv6: {
    isMet: () =>
      Object.values(networkInterfaces())
        .flat()
        .some(({ address }) => address === '::1'),
    advice: 'this machine has no IPv6 loopback address',
  },
  mount: {
    isMet: () => spawnSync('unshare', ['--mount', 'true']).status === 0,
    advice: 'mounting a filesystem needs root on Linux',
  },
  shared: {
    isMet: () => existsSync(join(SHARED, 'torrents')),
    advice: '../shared/torrents is missing',
  },
};

const met = new Map();

/** Whether one of the needs above is met. */
export function has(name) {
  if (!met.has(name)) met.set(name, NEEDS[name].isMet());
  return met.get(name);
}

/** What to do about those of `names` that are missing; empty if none is. */
export function missing(...names) {
  return [...new Set(names)]
    .filter((name) => !has(name))
    .map((name) => NEEDS[name].advice)
    .join('; ');
}

/** Call first in a test or `beforeEach`, with its context: `needs(context, 'aria2', 'shared')`. */
export function needs(context, ...names) {
  const advice = missing(...names);
  if (!advice) return;
  if (process.env.CI === 'true') throw new Error(advice);
  context.skip(advice);
}
