/** Returns a number from 0 up to 1, like Math.random. Tests pass a seeded one. */
export type Random = () => number;

/** Shuffles a list in place, by Fisher-Yates. */
export function shuffle<L extends { length: number; [index: number]: unknown }>(
  list: L,
  random: Random,
): L {
  for (let end = list.length - 1; end > 0; end--) {
    const other = Math.floor(random() * (end + 1));
    [list[end], list[other]] = [list[other], list[end]];
  }
  return list;
}

/**
 * The wait before a retry. It doubles with each failure up to `maxMs`, plus a random part that
 * keeps retries from coinciding.
 */
export function backOffMs(
  failures: number,
  firstMs: number,
  maxMs: number,
  random: Random,
): number {
  return Math.min(firstMs * 2 ** Math.max(0, failures - 1), maxMs) * (1 + random() / 4);
}
