import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';
import { listItems, setting } from '../../core/api/index.js';

type Address = ipaddr.IPv4 | ipaddr.IPv6;
type Range = [base: Address, bits: number];

/** The prefix of `::ffff:0:0/96`, under which IPv6 sockets show IPv4 addresses. */
const MAPPED_BITS = 96;

function parseRange(text: string): Range {
  const [, host = '', prefix] = /^\[?([^/\]]*)\]?(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const family = isIP(host);
  const width = family === 4 ? 32 : 128;
  const base = family === 0 ? undefined : ipaddr.process(host);
  const unwrapped = family === 6 && base?.kind() === 'ipv4' ? MAPPED_BITS : 0;
  const bits = prefix === undefined ? width : Number(prefix);
  if (!base || bits > width || bits < unwrapped) {
    throw new Error(`"${text}" is not an address or range; give a list such as 10.0.0.0/8,::1`);
  }
  return [base, bits - unwrapped];
}

const isLoopback = ([base, bits]: Range): boolean =>
  base.range() === 'loopback' && bits >= (base.kind() === 'ipv4' ? 8 : 128);

const MAX_CACHED_HOSTS = 4096;

export class AllowList {
  /** Undefined allows everything. */
  private readonly ranges: Range[] | undefined;
  /** Cached, because `permits` is called for every datagram. */
  private readonly cache = new Map<string, boolean>();

  constructor(text: string) {
    this.ranges = text === '' ? undefined : listItems(text).map(parseRange);
    if (this.ranges?.length === 0) throw new Error('give at least one address, or leave it empty');
  }

  get allowsAll(): boolean {
    return this.ranges === undefined;
  }

  get loopbackOnly(): boolean {
    return this.ranges?.every(isLoopback) ?? false;
  }

  permits(host: string): boolean {
    let isAllowed = this.cache.get(host);
    if (isAllowed === undefined) {
      if (this.cache.size >= MAX_CACHED_HOSTS) this.cache.clear();
      isAllowed = this.permitsSubnet(host, Infinity);
      this.cache.set(host, isAllowed);
    }
    return isAllowed;
  }

  /** Whether the list covers the whole subnet of `host`, which has `prefix` bits. */
  permitsSubnet(host: string, prefix: number): boolean {
    if (isIP(host) === 0) return false;
    if (!this.ranges) return true;
    const address = ipaddr.process(host.replace(/%.*/, ''));
    const holds = ([base, bits]: Range): boolean =>
      base.kind() === address.kind() && bits <= prefix && address.match(base, bits);
    return this.ranges.some(holds);
  }
}

export const allowSetting = setting.custom(
  'net.allow',
  {
    default: '',
    local: true,
    privacy: {
      networks: ['ip', 'i2p'],
      aliases:
        /^(allow(ed)?|(ip)?whitelist)(list|only|ips?|addr(ess(es)?)?|hosts|ranges?|nets|networks|subnets|cidrs?|from|to)?$/,
    },
    help:
      'Addresses and CIDR ranges that may be dialled, accepted or sent to; empty allows all. ' +
      'A loopback-only list also turns off DNS and listens on loopback alone.',
  },
  (text) => new AllowList(text),
);
