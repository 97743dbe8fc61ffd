// The state that Transmission's clients expect to persist, and that snark does not store.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { ifMissing, writeFileAtomic, type Logger } from 'boojum/api';
import type { Values } from './input.js';

export const STATE_FILE = 'transmission-rpc.json';

/** Values that are shown but not applied: a switched-off limit, or a skipped file's priority. */
export type InactiveValues = Partial<Values>;

export interface SavedTorrent {
  id: number;
  spare: InactiveValues;
}

const spare = z.record(z.string(), z.union([z.string(), z.number(), z.boolean()]));

const stored = z.object({
  version: z.literal(1),
  lastId: z.int(),
  spare,
  torrents: z.record(z.string(), z.object({ id: z.int(), spare })),
});

/** Saved when the plugin stops, so that a client's torrent ids stay valid across a restart. */
export class SavedState {
  lastId = 0;
  spare: InactiveValues = {};
  /** By info-hash. */
  torrents = new Map<string, SavedTorrent>();

  private constructor(private readonly path: string) {}

  static async load(home: string, log: Logger): Promise<SavedState> {
    const saved = new SavedState(join(home, STATE_FILE));
    try {
      const text = await readFile(saved.path, 'utf8').catch(ifMissing);
      if (text === undefined) return saved;
      const { lastId, spare, torrents } = stored.parse(JSON.parse(text));
      Object.assign(saved, { lastId, spare, torrents: new Map(Object.entries(torrents)) });
    } catch {
      log.warn(`${saved.path} cannot be read, so the torrents are numbered afresh`);
    }
    return saved;
  }

  async save(): Promise<void> {
    const { path, lastId, spare } = this;
    const torrents = Object.fromEntries(this.torrents);
    await writeFileAtomic(path, `${JSON.stringify({ version: 1, lastId, spare, torrents })}\n`);
  }
}
