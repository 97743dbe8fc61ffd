// Node ids and routing tables, kept so that a restart needs no bootstrap node.
import { basename } from 'node:path';
import {
  errorCode,
  failure,
  readFileLimited,
  type Logger,
  type Saver,
} from '../../core/api/index.js';
import { bencode, type PeerAddress } from '../snark/api/index.js';
import { unpackNodes, type AddressFormat } from './kademlia/address-format.js';
import { idBytes, readId, type Id } from './kademlia/id.js';
import type { Kademlia } from './kademlia/kademlia.js';

const { asBytes, asDict } = bencode;

export const STATE_FILE = 'dht.state';
export const SAVE_EVERY_MS = 5 * 60_000;
const VERSION = 1;
const MAX_FILE_BYTES = 1024 * 1024;
const MAX_NODES = 400;

export interface SavedState {
  /** By the name of the address format. */
  ids: Map<string, Id>;
  nodes: PeerAddress[];
}

const noState = (): SavedState => ({ ids: new Map(), nodes: [] });

async function loadState(path: string, formats: readonly AddressFormat[]): Promise<SavedState> {
  const state = noState();
  const bytes = await readFileLimited(path, MAX_FILE_BYTES).catch((error: unknown) => {
    if (errorCode(error) !== 'ENOENT') throw error;
  });
  if (!bytes) return state;
  try {
    const root = asDict(bencode.decode(bytes));
    if (root?.version !== VERSION) throw new Error(`it is not of version ${VERSION}`);
    for (const format of formats) {
      const table = asDict(asDict(root.tables)?.[format.name]);
      const id = readId(asBytes(table?.id));
      if (id !== undefined) state.ids.set(format.name, id);
      const nodes = unpackNodes(format, asBytes(table?.nodes), MAX_NODES);
      state.nodes.push(...nodes.map(({ address }) => address));
    }
    return state;
  } catch (error) {
    throw failure(`cannot use ${path}`, error);
  }
}

function stateOf(kademlia: Kademlia) {
  const tables = kademlia.nodes.map(({ format, table }) => {
    const packed = table
      .entries()
      .slice(0, MAX_NODES)
      .map((entry) => entry.packed);
    return [
      format.name,
      { id: idBytes(table.id), nodes: Buffer.from(packed.join(''), 'latin1') },
    ] as const;
  });
  return { version: VERSION, tables: Object.fromEntries(tables) };
}

/** The state file of one running DHT. An error in reading or writing it never stops the DHT. */
export class StateFile {
  constructor(
    private readonly path: string,
    private readonly formats: readonly AddressFormat[],
    /** A one-off command reuses the nodes but not the ids, since the service may be running too. */
    private readonly isService: boolean,
    private readonly log: Logger,
    private readonly saver: Saver,
  ) {}

  async load(): Promise<SavedState> {
    const saved = await loadState(this.path, this.formats).catch((error: unknown) => {
      this.log.warn('the DHT starts without its saved nodes', error);
      return noState();
    });
    return this.isService ? saved : { ...saved, ids: new Map() };
  }

  async save(kademlia: Kademlia): Promise<void> {
    // A run that reached nobody must not wipe out the nodes that an earlier one saved.
    if (!this.isService || kademlia.nodes.every(({ table }) => table.entries().length === 0))
      return;
    const state = stateOf(kademlia);
    await this.saver.save(basename(this.path), () => bencode.encodeFile(this.path, state));
  }
}
