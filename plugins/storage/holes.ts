/** No filesystem leaves a smaller hole, so a shorter run of zeros is content. */
const MIN_HOLE_BYTES = 512;

/** Whether `wanted` differs from `existing` only where that has a hole. It may be the longer one. */
export function onlyFillsHoles(existing: Buffer, wanted: Buffer): boolean {
  const { length } = existing;
  if (existing.equals(Buffer.alloc(length))) return true;
  for (let at = 0; at < length; at++) {
    if (existing[at] === wanted[at]) continue;
    if (existing[at] !== 0) return false;
    let start = at;
    while (start > 0 && existing[start - 1] === 0) start--;
    while (at + 1 < length && existing[at + 1] === 0) at++;
    // A run that reaches the end of the range may go on beyond it.
    if (at + 1 - start < MIN_HOLE_BYTES && start > 0 && at + 1 < length) return false;
  }
  return true;
}
