import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { failure, ifMissing, makeFolder, readFileLimited, writeFileAtomic } from 'boojum/api';
import type { Comment } from './comment.js';

const VERSION = 1;
const MAX_FILE_BYTES = 4 * 1024 * 1024;
const FIELDS = {
  owner: 'string',
  text: 'string',
  rating: 'number',
  time: 'number',
  mine: 'boolean',
};

const isComment = (value: unknown): value is Comment =>
  typeof value === 'object' &&
  Object.entries(FIELDS).every(
    ([key, type]) => typeof (value as Record<string, unknown> | null)?.[key] === type,
  );

function readJson(bytes: Buffer): Record<string, unknown> {
  try {
    return { ...(JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(bytes)) as object) };
  } catch {
    return {};
  }
}

function parse(bytes: Buffer): Comment[] {
  const { version, comments } = readJson(bytes);
  if (typeof version === 'number' && version > VERSION) {
    throw new Error('it is from a newer Boojum; upgrade, or delete it');
  }
  if (version === VERSION && Array.isArray(comments) && comments.every(isComment)) return comments;
  throw new Error('it is damaged; repair or delete it');
}

/** One JSON file for each torrent that has comments. */
export class CommentFiles {
  constructor(private readonly dir: string) {}

  async list(): Promise<string[]> {
    const names = (await readdir(this.dir).catch(ifMissing)) ?? [];
    return names.flatMap((name) => /^([0-9a-f]+)\.json$/.exec(name)?.[1] ?? []);
  }

  async read(infoHash: string): Promise<Comment[]> {
    const path = this.pathOf(infoHash);
    const bytes = await readFileLimited(path, MAX_FILE_BYTES).catch(ifMissing);
    try {
      return bytes ? parse(bytes) : [];
    } catch (error) {
      throw failure(`cannot read ${path}`, error);
    }
  }

  async write(infoHash: string, comments: readonly Comment[]): Promise<void> {
    await makeFolder(this.dir);
    await writeFileAtomic(
      this.pathOf(infoHash),
      `${JSON.stringify({ version: VERSION, comments })}\n`,
    );
  }

  delete(infoHash: string): Promise<void> {
    return rm(this.pathOf(infoHash), { force: true });
  }

  private pathOf(infoHash: string): string {
    return join(this.dir, `${infoHash}.json`);
  }
}
