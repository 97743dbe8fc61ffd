import { createHash } from 'node:crypto';
import { mkdir, readFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { failure, ifMissing, writeFileAtomic } from 'boojum/api';

const MAX_REMEMBERED = 50_000;

/**
 * The key is a hash, since an id may be a link with a passkey.
 * @param {string} feed
 * @param {string} id
 */
const keyOf = (feed, id) =>
  createHash('sha256').update(`${feed}\n${id}`).digest('base64').slice(0, 22);

/** The items that have been added, so that a torrent which the user removes does not come back. */
export class AddedItems {
  #path;
  /** @type {Set<string>} */
  #added = new Set();

  /** @param {string} path */
  constructor(path) {
    this.#path = path;
  }

  async load() {
    try {
      const text = await readFile(this.#path, 'utf8').catch(ifMissing);
      if (text === undefined) return;
      const { version, added } = JSON.parse(text);
      if (version !== 1) throw new Error('it is from a later version');
      this.#added = new Set(added);
    } catch (error) {
      throw failure(`cannot read ${this.#path}`, error);
    }
  }

  /** @param {string} feed @param {string} id */
  has(feed, id) {
    return this.#added.has(keyOf(feed, id));
  }

  /** @param {string} feed @param {string} id */
  async add(feed, id) {
    const added = [...this.#added.add(keyOf(feed, id))].slice(-MAX_REMEMBERED);
    await mkdir(dirname(this.#path), { recursive: true });
    await writeFileAtomic(this.#path, JSON.stringify({ version: 1, added }));
  }
}
