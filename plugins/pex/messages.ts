// Encodes and decodes the PEX message of BEP 11.
import { bencode, type Encodable, type PeerAddress, type SwarmPeer } from 'boojum/api';
import type { Dialect } from './dialects.js';

const { asBytes, asDict, decodePrefix, encode } = bencode;

const Flag = { seed: 0x02, reachable: 0x10 } as const;
const BENCODE = { lenient: true, maxDepth: 4, maxValues: 100 };
/** The most entries that are read from one list. */
export const MAX_LISTED = 200;

export interface Changes {
  added: SwarmPeer[];
  dropped: PeerAddress[];
}

/** Throws if the message is not a dictionary. A malformed list counts as empty. */
export function readChanges(payload: Buffer, { lists }: Dialect, network: string): Changes {
  const fields = asDict(decodePrefix(payload, BENCODE).value);
  if (!fields) throw new Error('a PEX message that is not a dictionary');
  const changes: Changes = { added: [], dropped: [] };
  for (const format of lists) {
    const { suffix, entryBytes } = format;
    const list = (key: string): Buffer =>
      asBytes(fields[key + suffix])?.subarray(0, MAX_LISTED * entryBytes) ?? Buffer.alloc(0);
    const [added, allFlags] = [list('added'), asBytes(fields[`added${suffix}.f`])];
    // Entries are decoded singly, so that skipping an invalid one does not misalign the flags.
    for (let at = 0; at < added.length; at += entryBytes) {
      const [address] = format.decode(added.subarray(at, at + entryBytes), network);
      const has = (flag: number): boolean => ((allFlags?.[at / entryBytes] ?? 0) & flag) !== 0;
      if (address)
        changes.added.push({ address, seed: has(Flag.seed), outgoing: has(Flag.reachable) });
    }
    changes.dropped.push(...format.decode(list('dropped'), network));
  }
  return changes;
}

export function writeChanges({ added, dropped }: Changes, { lists }: Dialect): Buffer {
  const fields: Record<string, Encodable> = {};
  for (const format of lists) {
    const { suffix } = format;
    const peers = added.filter(({ address }) => format.encode([address]).length > 0);
    const addresses = peers.map(({ address }) => address);
    fields[`added${suffix}`] = format.encode(addresses);
    fields[`added${suffix}.f`] = Buffer.from(
      peers.map(({ seed, outgoing }) => (seed ? Flag.seed : 0) | (outgoing ? Flag.reachable : 0)),
    );
    fields[`dropped${suffix}`] = format.encode(dropped);
  }
  return encode(fields);
}
