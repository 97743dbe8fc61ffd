import { randomUUID } from 'node:crypto';
import { basename, dirname } from 'node:path';
import { describeError, expandPath } from '../../../core/api/index.js';
import { swarmHash } from '../../snark/api/index.js';
import type { MakeOptions } from '../../storage/api/index.js';
import { ConsoleAddress, HttpError, type CreationReply } from '../api/index.js';
import type { Services } from '../routes/services.js';
import { settings } from '../settings.js';
import { assertNoSecrets } from './private-paths.js';

const MAX_RUNNING = 4;
const MAX_KEPT = 20;
const MAX_NOTICES = 100;

export interface CreationRequest extends Omit<MakeOptions, 'exclude' | 'signal' | `on${string}`> {
  path: string;
  seed: boolean;
  labels?: readonly string[];
  network?: string;
}

interface Creation {
  status: CreationReply;
  control: AbortController;
  bytes?: Buffer;
}

/**
 * Runs torrent creations in the background, since hashing takes too long for one request, and keeps
 * the latest results.
 */
export class Creations {
  private readonly all = new Map<string, Creation>();

  constructor(private readonly services: Services) {}

  list(): CreationReply[] {
    return [...this.all.values()].map(({ status }) => status);
  }

  find(id: string): Creation {
    const found = this.all.get(id);
    if (!found) throw new HttpError(404, 'no such creation; it was cancelled or is forgotten');
    return found;
  }

  /** Forgets a creation, and cancels it if it is still running. */
  forget(id: string): void {
    this.find(id).control.abort();
    this.all.delete(id);
  }

  async begin({ seed, labels, network, path, ...options }: CreationRequest, signal: AbortSignal) {
    const { session, extensions } = this.services;
    const maker = this.services.maker();
    if (!maker) throw new HttpError(503, 'making a torrent needs the storage plugin; start it');
    await assertNoSecrets(path, this.secrets(), signal).catch((error: unknown) => {
      throw new HttpError(400, describeError(error));
    });
    const creation = this.register(path);
    const { status, control } = creation;
    const watch = extensions.watch(ConsoleAddress, () => ({ dispose: () => control.abort() }));
    const work = async (): Promise<void> => {
      const metainfo = await maker.make(path, {
        ...options,
        signal: control.signal,
        onProgress: (hashed, length) =>
          Object.assign(status, { progress: hashed / length, length }),
        onNotice(message) {
          if (status.notices.length < MAX_NOTICES) status.notices.push(message);
        },
      });
      // Check again: a symbolic link may have been added during the hashing.
      await assertNoSecrets(path, this.secrets(), control.signal);
      [creation.bytes, status.infoHash] = [metainfo.bytes, swarmHash(metainfo)];
      if (!seed) return;
      await session.add(metainfo, { dir: dirname(path), labels, network }).then(
        () => (status.seeding = true),
        (error: unknown) => status.notices.push(`it was not added: ${describeError(error)}`),
      );
    };
    void work()
      .then(
        () => (status.state = 'done'),
        (error: unknown) => Object.assign(status, { state: 'failed', error: describeError(error) }),
      )
      .finally(() => void watch.dispose());
    return status;
  }

  private secrets(): string[] {
    const { home, config } = this.services;
    return [home, expandPath(config.get(settings.tlsKey), home)];
  }

  private register(path: string): Creation {
    const ended = this.list().filter(({ state }) => state !== 'hashing');
    if (this.all.size - ended.length >= MAX_RUNNING) {
      throw new HttpError(409, `${MAX_RUNNING} torrents are being made; wait, or cancel one`);
    }
    if (this.all.size >= MAX_KEPT && ended[0]) this.all.delete(ended[0].id);
    const status: CreationReply = {
      id: randomUUID(),
      path,
      name: basename(path),
      state: 'hashing',
      progress: 0,
      length: 0,
      infoHash: null,
      seeding: false,
      notices: [],
      error: null,
    };
    const creation = { status, control: new AbortController() };
    this.all.set(status.id, creation);
    return creation;
  }
}
