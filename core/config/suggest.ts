/** Counts the typos between two texts. Two swapped neighbouring letters count as one. */
export function editDistance(a: string, b: string): number {
  let above: number[] = [];
  let row = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const replace = (row[j] ?? 0) + (a[i] === b[j] ? 0 : 1);
      const isSwap = i > 0 && j > 0 && a[i] === b[j - 1] && a[i - 1] === b[j];
      const swap = isSwap ? (above[j - 1] ?? 0) + 1 : Infinity;
      next.push(Math.min(replace, swap, (row[j + 1] ?? 0) + 1, (next[j] ?? 0) + 1));
    }
    [above, row] = [row, next];
  }
  return row[b.length] ?? 0;
}

const MAX_TYPOS = 3;

/** The known key that was most likely meant by a key that is mistyped or lacks its prefix. */
function nearestKey(key: string, known: readonly string[]): string | undefined {
  const typed = key.toLowerCase();
  let best: string | undefined;
  let fewest = MAX_TYPOS + 1;
  for (const candidate of known) {
    const meant = candidate.toLowerCase();
    if (meant.endsWith(`.${typed}`)) return candidate;
    if (Math.abs(meant.length - typed.length) >= fewest) continue;
    const typos = editDistance(typed, meant);
    if (typos < fewest) [best, fewest] = [candidate, typos];
  }
  return best;
}

/**
 * A key as it may be shown in a message. In `net.proxy: socks5://me:pass=word@host`, the "key"
 * before the `=` holds part of a password, so it is shortened.
 */
export const shownKey = (key: string): string =>
  /[:@]/.test(key.normalize('NFKC')) ? `${/^[\w.-]*/.exec(key)?.[0] ?? ''}…` : key;

export function unknownKey(key: string, known: readonly string[]): string {
  const meant = nearestKey(key, known);
  return `unknown setting ${shownKey(key)}${meant ? `; did you mean ${meant}?` : ''}`;
}
