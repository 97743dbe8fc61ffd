import { isIPv6 } from 'node:net';

/** @typedef {[first: bigint, last: bigint]} Range */

/** IPv4 addresses are mapped into IPv6 (::ffff:0:0/96), so that one table serves both. */
const IPV4_BASE = 0xffffn << 32n;

/** @param {string} text @returns {bigint | undefined} */
export function parseIp(text) {
  // Lists pad octets with zeros, as in 010, and those are decimal and not octal.
  const octets = /^(\d{1,3})\.(\d{1,3})\.(\d{1,3})\.(\d{1,3})$/.exec(text)?.slice(1).map(Number);
  if (octets?.every((octet) => octet < 256)) {
    return IPV4_BASE + BigInt(octets.reduce((sum, octet) => sum * 256 + octet));
  }
  const bare = text.replace(/%.*/, '');
  if (!isIPv6(bare)) return undefined;
  const [head = [], tail = []] = new URL(`http://[${bare}]`).hostname
    .slice(1, -1)
    .split('::')
    .map((half) => half.split(':').filter(Boolean));
  const groups = [...head, ...Array(8 - head.length - tail.length).fill('0'), ...tail];
  return BigInt(`0x${groups.map((group) => group.padStart(4, '0')).join('')}`);
}

/**
 * @param {string} text An address, `ADDRESS/BITS` or `FIRST-LAST`.
 * @returns {Range | undefined}
 */
function parseRange(text) {
  const [, from = '', bits, to = from] =
    /^([\w:.]+)(?:\/(\d+)|\s*-\s*([\w:.]+))?$/.exec(text.trim()) ?? [];
  const [first, last] = [parseIp(from), parseIp(to)];
  if (first === undefined || last === undefined || first > last) return undefined;
  if (bits === undefined) return [first, last];
  const hostBits = (from.includes(':') ? 128 : 32) - Number(bits);
  if (hostBits < 0) return undefined;
  const mask = (1n << BigInt(hostBits)) - 1n;
  return [first & ~mask, first | mask];
}

/**
 * Reads lines of `NAME:FIRST-LAST` (P2P), or of an address, range or CIDR block with an optional
 * comment.
 * @param {string} text
 */
export function parseList(text) {
  /** @type {Range[]} */
  const ranges = [];
  /** @type {number[]} */
  const badLines = [];
  text.split(/\r\n?|\n/).forEach((line, index) => {
    if (/^\s*([#;]|$)/.test(line)) return;
    // In the P2P format, a name may contain any character, including : and #.
    const range =
      parseRange(line.replace(/[#;].*/, '')) ??
      parseRange(/:([\d.\s]+-[\d.\s]+)$/.exec(line)?.[1] ?? '');
    if (range) ranges.push(range);
    else badLines.push(index + 1);
  });
  return { ranges, badLines };
}

/** Sorted ranges that do not touch, so that a look-up is a binary search. */
export class RangeSet {
  /** @type {Range[]} */
  #ranges = [];

  /** @param {Range[]} ranges */
  constructor(ranges) {
    for (const [first, last] of ranges.toSorted(([a], [b]) => (a < b ? -1 : a > b ? 1 : 0))) {
      const open = this.#ranges.at(-1);
      if (!open || first > open[1] + 1n) this.#ranges.push([first, last]);
      else if (last > open[1]) open[1] = last;
    }
  }

  /** @param {string} host */
  has(host) {
    const ip = parseIp(host);
    let [low, high] = [0, this.#ranges.length];
    while (ip !== undefined && low < high) {
      const middle = (low + high) >> 1;
      const [first, last] = /** @type {Range} */ (this.#ranges[middle]);
      if (ip < first) high = middle;
      else if (ip > last) low = middle + 1;
      else return true;
    }
    return false;
  }
}
