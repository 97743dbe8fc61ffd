// What Transmission's clients expect to find again, and snark has no place for.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { ifMissing, writeFileAtomic, type Logger } from 'boojum/api';
import type { Values } from './input.js';

export const MEMORY_NAME = 'transmission-rpc.json';

/** Values that are not in force: a limit that is switched off, or a skipped file's priority. */
export type Spare = Partial<Values>;

export interface Remembered {
  id: number;
  spare: Spare;
}

const spare = z.record(z.string(), z.union([z.string(), z.number(), z.boolean()]));

const stored = z.object({
  version: z.literal(1),
  lastId: z.int(),
  spare,
  torrents: z.record(z.string(), z.object({ id: z.int(), spare })),
});

/** Saved when the plugin stops, so that an id in a client's hands still means the same torrent. */
export class Memory {
  lastId = 0;
  spare: Spare = {};
  /** By info-hash. */
  torrents = new Map<string, Remembered>();

  private constructor(private readonly path: string) {}

  static async load(home: string, log: Logger): Promise<Memory> {
    const memory = new Memory(join(home, MEMORY_NAME));
    try {
      const text = await readFile(memory.path, 'utf8').catch(ifMissing);
      if (text === undefined) return memory;
      const { lastId, spare, torrents } = stored.parse(JSON.parse(text));
      Object.assign(memory, { lastId, spare, torrents: new Map(Object.entries(torrents)) });
    } catch {
      log.warn(`${memory.path} cannot be read, so the torrents are numbered afresh`);
    }
    return memory;
  }

  async save(): Promise<void> {
    const { path, lastId, spare } = this;
    const torrents = Object.fromEntries(this.torrents);
    await writeFileAtomic(path, `${JSON.stringify({ version: 1, lastId, spare, torrents })}\n`);
  }
}
