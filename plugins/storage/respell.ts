import { rename } from 'node:fs/promises';
import { basename, dirname, join, parse, sep } from 'node:path';
import { failure } from '../../core/api/index.js';
import { foldName } from '../snark/api/index.js';
import { exists } from './disk-file.js';
import type { Listings } from './listings.js';

async function changeSpelling(from: string, to: string, listings: Listings): Promise<void> {
  try {
    await rename(from, to);
    listings.forget(dirname(to));
    const names = [...(await listings.of(dirname(to)))].map((name) => name.normalize('NFC'));
    if (!names.includes(basename(to).normalize('NFC')))
      throw new Error('this disk takes the two names for one, and keeps the old spelling');
  } catch (error) {
    throw failure(`cannot rename ${from} to ${to}`, error);
  }
}

/**
 * Returns whether `from` and `to` are one file, on a disk that ignores letter case or Unicode forms.
 * If so, and unless `keep` is set, the file and its folders are renamed to the spelling of `to`.
 */
export async function respell(
  { from, to, keep }: { from: string; to: string; keep: boolean },
  listings: Listings,
): Promise<boolean> {
  if (foldName(from) !== foldName(to)) return false;
  let parent = parse(to).root;
  const oldNames = from.slice(parent.length).split(sep);
  for (const [depth, name] of to.slice(parent.length).split(sep).entries()) {
    const [old, fresh] = [join(parent, oldNames[depth] ?? ''), join(parent, name)];
    parent = fresh;
    if (old === fresh) continue;
    const isListed = await listings.has(fresh);
    const areTwo = isListed && (await listings.has(old));
    if (areTwo || !(await exists(old)) || !(await exists(fresh))) return false;
    if (!isListed && !keep) await changeSpelling(old, fresh, listings);
  }
  return true;
}
