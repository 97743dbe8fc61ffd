// Divides the process's limit on open files. Each use gets a share, so that no flood can take them
// all, and a quarter is left for trackers, the console and Node itself.
import { readFileSync } from 'node:fs';

const SHARES = { peers: 3 / 8, handshakes: 1 / 8, dials: 1 / 8, files: 1 / 8 };

let limit: number | undefined;

function readLimit(): number {
  try {
    const [, soft] =
      /^Max open files\s+(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1')) ?? [];
    return Number(soft ?? Infinity);
  } catch {
    // Only Linux has that file. On other systems Node raises the limit into the thousands.
    return Infinity;
  }
}

/** How many descriptors a use may have: `wanted`, or its share of the limit if that is less. */
export function affordable(use: keyof typeof SHARES, wanted: number): number {
  return Math.min(wanted, Math.floor((limit ??= readLimit()) * SHARES[use]));
}
