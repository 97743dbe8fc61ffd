export const isVersion = (text: string): boolean => /^\d[\w.+-]*$/.test(text);

const numbersOf = (version: string): bigint[] =>
  version.split(/[._-]/).map((part) => BigInt(part.replace(/\D/g, '')));

/**
 * Compares as I2P does: by the numbers between `.`, `-` and `_`, ignoring letters. So 1.2-1 is
 * after 1.2.
 */
export function compareVersions(a: string, b: string): number {
  const [left, right] = [numbersOf(a), numbersOf(b)];
  for (let at = 0; at < Math.max(left.length, right.length); at++) {
    const difference = (left[at] ?? 0n) - (right[at] ?? 0n);
    if (difference !== 0n) return difference > 0n ? 1 : -1;
  }
  return 0;
}

export interface VersionRange {
  min: string | null;
  max: string | null;
}

/** If the version is outside the range, describes the bound that it misses: `1.2 or later`. */
export function missedBound(version: string, { min, max }: VersionRange): string | undefined {
  if (min !== null && compareVersions(version, min) < 0) return `${min} or later`;
  return max !== null && compareVersions(version, max) > 0 ? `${max} or earlier` : undefined;
}
