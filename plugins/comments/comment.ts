export const MAX_OWNER_LENGTH = 32;
export const MAX_TEXT_LENGTH = 512;
export const MAX_RATING = 5;
/**
 * The most comments kept for one torrent. Beyond the limit, other people's oldest comments are
 * dropped. The user's own are never dropped.
 */
export const MAX_OTHERS = 256;
export const MAX_OWN = 100;
/** Peers send a comment's age and not its date, so its time drifts a little with each hop. */
const DRIFT_MS = 10 * 60_000;

export interface Comment {
  /** The name that the writer gave, which is not verified. It may be empty. */
  owner: string;
  text: string;
  /** From 1 to 5, or 0 for no rating. */
  rating: number;
  /** Milliseconds since 1970. */
  time: number;
  mine: boolean;
}

/**
 * Reduces text to one line of at most `maxLength` characters. Applying it again changes nothing, so
 * a comment stays the same as peers pass it on.
 */
export function sanitize(text: string, maxLength: number): string {
  const line = text.replace(/[\p{Cc}\s\u202a-\u202e\u2066-\u2069]+/gu, ' ').trim();
  return line
    .slice(0, maxLength)
    .replace(/\p{Cs}/gu, '')
    .trim();
}

/** Ratings with neither a name nor text can be told apart only by their time. */
export function isSame(a: Comment, b: Comment): boolean {
  if (a.owner !== b.owner || a.text !== b.text || a.rating !== b.rating) return false;
  return a.owner !== '' || a.text !== '' || Math.abs(a.time - b.time) <= DRIFT_MS;
}

/** Returns both lists as one, newest first. Returns `known` itself if nothing was added. */
export function merge(known: readonly Comment[], received: readonly Comment[]): readonly Comment[] {
  const all = [...known];
  for (const comment of received) if (!all.some((each) => isSame(each, comment))) all.push(comment);
  let others = 0;
  const kept = all
    .sort((a, b) => b.time - a.time)
    .filter(({ mine }) => mine || ++others <= MAX_OTHERS);
  return kept.every((comment, at) => comment === known[at]) ? known : kept;
}

export interface Ratings {
  average: number | null;
  count: number;
  mine: number | null;
}

/** Counts the latest rating under each name, and every rating that has no name. */
export function ratingsOf(newestFirst: readonly Comment[]): Ratings {
  const ME = Symbol();
  const votes = new Map<unknown, number>();
  for (const comment of newestFirst) {
    const voter = comment.mine ? ME : comment.owner || comment;
    if (comment.rating > 0 && !votes.has(voter)) votes.set(voter, comment.rating);
  }
  const sum = [...votes.values()].reduce((total, rating) => total + rating, 0);
  const count = votes.size;
  return { average: count > 0 ? sum / count : null, count, mine: votes.get(ME) ?? null };
}
