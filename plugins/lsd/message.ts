// Encodes and decodes the announce of BEP 14.
import { formatAddress, ipAddress, isPort, type PeerAddress } from 'boojum/api';

export const GROUPS = [ipAddress('239.192.152.143', 6771), ipAddress('ff15::efc0:988f', 6771)];

/** The most info-hashes that keep an announce under BEP 14's limit of 1,400 bytes. */
export const MAX_HASHES = 24;
const MAX_RECEIVED_BYTES = 2048;
const MAX_COOKIE_LENGTH = 64;

export interface Announce {
  port: number;
  /** Lower-case hex. */
  infoHashes: string[];
  /** A random value by which a client recognises its own announces. */
  cookie: string;
}

export function writeAnnounce(group: PeerAddress, { port, infoHashes, cookie }: Announce): Buffer {
  const lines = [
    'BT-SEARCH * HTTP/1.1',
    `Host: ${formatAddress(group)}`,
    `Port: ${port}`,
    ...infoHashes.map((hash) => `Infohash: ${hash}`),
    `cookie: ${cookie}`,
  ];
  return Buffer.from(`${lines.join('\r\n')}\r\n\r\n\r\n`, 'latin1');
}

/** Returns undefined if the packet is malformed. */
export function readAnnounce(packet: Buffer): Announce | undefined {
  if (packet.length > MAX_RECEIVED_BYTES) return undefined;
  const [first = '', ...lines] = packet.toString('latin1').split('\n');
  if (!/^BT-SEARCH \* HTTP\/1\.\d\s*$/i.test(first)) return undefined;
  const values = (name: string): string[] =>
    lines
      .filter((line) => line.toLowerCase().startsWith(`${name}:`))
      .map((line) =>
        line
          .slice(name.length + 1)
          .trim()
          .toLowerCase(),
      );
  const port = Number(values('port').find((text) => /^\d+$/.test(text)));
  const infoHashes = [...new Set(values('infohash'))].filter((text) => /^[0-9a-f]{40}$/.test(text));
  const [cookie = ''] = values('cookie');
  if (!isPort(port) || infoHashes.length === 0) return undefined;
  return { port, infoHashes, cookie: cookie.slice(0, MAX_COOKIE_LENGTH) };
}
