// Sockets and files share one limit. Each use gets a share, so that no flood can take them all,
// and a quarter is left for trackers, the console and Node itself.
import { readFileSync } from 'node:fs';

const SHARES = { peers: 3 / 8, handshakes: 1 / 8, dials: 1 / 8, files: 1 / 8 };

let limit: number | undefined;

function readLimit(): number {
  try {
    const [, soft] =
      /^Max open files\s+(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1')) ?? [];
    return Number(soft ?? Infinity);
  } catch {
    // Elsewhere Node has raised it into the thousands.
    return Infinity;
  }
}

/** `wanted`, or fewer where the process may open too few files for that. */
export function affordable(use: keyof typeof SHARES, wanted: number): number {
  return Math.min(wanted, Math.floor((limit ??= readLimit()) * SHARES[use]));
}
