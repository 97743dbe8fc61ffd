import { join } from 'node:path';
import { mapLimited, type Disposable, type Timer } from '../../../core/api/index.js';
import type { OptionValues } from '../api/options.js';
import { RequestError, type AddOptions } from '../api/session.js';
import { StorageProvider } from '../api/storage.js';
import { PeerSource } from '../api/swarm.js';
import { isMetainfo, type Magnet } from '../metainfo/magnet.js';
import { swarmHashes, type Metainfo } from '../metainfo/metainfo.js';
import { networkNotice } from '../networks/choice.js';
import {
  builtInNetworks,
  knownNetworks,
  networksOf,
  whyNoTransport,
} from '../networks/networks.js';
import { settings } from '../settings.js';
import { transportOn, type SwarmServices } from '../swarm/services.js';
import type { Direction, Bandwidth } from '../swarm/bandwidth.js';
import { declaredOptions } from '../torrent/declarations.js';
import { NoStorage } from '../torrent/fault.js';
import type { DiskRules, TorrentHost } from '../torrent/host.js';
import { QUICK_CHECK } from '../torrent/life.js';
import { findUnmounted } from '../torrent/mounts.js';
import type { TorrentRecord } from '../torrent/record.js';
import { MemoryStore, type TorrentStore } from '../torrent/store.js';
import { SnarkTorrent } from '../torrent/torrent.js';
import { Acceptor } from './acceptor.js';
import { adopt } from './adoption.js';
import { CheckQueue } from './check-queue.js';
import { Listeners } from './listeners.js';
import { FolderStore } from './folder-store.js';
import { recordFor, restoreRecords, needsMetainfo } from './new-records.js';
import { Preferences } from './preferences.js';
import { hasPlaceFor, reviewQueue } from './queue.js';
import { TorrentRegistry } from './registry.js';
import { Ticker } from './ticker.js';
import { createSwarmServices, type SessionInputs } from './swarm-services.js';
import { PathOwners } from './path-owners.js';
import { SessionTotals } from './totals.js';
import { WatchFolder } from './watch-folder.js';

/** How many torrents have all their files inspected at start-up. The Ticker does the rest later. */
const INSPECTED_AT_START = 100;

/** One run of snark, from its start to its stop: what its torrents share, and what drives them. */
export class SessionRun implements TorrentHost {
  readonly services: SwarmServices;
  readonly store: TorrentStore;
  readonly preferences: Preferences;
  readonly registry: TorrentRegistry;
  readonly totals: SessionTotals;
  readonly pathOwners: PathOwners;
  readonly checks = new CheckQueue();
  restoring = false;
  private readonly ticker: Ticker;
  private readonly acceptor: Acceptor;
  private readonly listeners: Listeners;
  private readonly watchFolder: WatchFolder;
  private readonly storageName: string;
  private readonly subscriptions: Disposable[] = [];
  private unreadable = new Set<string>();
  private timer: Timer | undefined;

  constructor(private readonly inputs: SessionInputs) {
    const { config, scheduler, extensions, log, context, saver } = inputs;
    const { home, service } = context;
    this.storageName = config.get(settings.storage);
    const storeDir = join(home, 'torrents');
    this.store = service ? new FolderStore(storeDir, saver) : new MemoryStore();
    this.preferences = new Preferences(config, service);
    this.preferences.read(new Date(scheduler.wallTime()));
    this.totals = new SessionTotals(
      service ? join(home, 'snark.totals') : undefined,
      scheduler,
      log,
      saver,
    );
    this.services = createSwarmServices(inputs, this.preferences.limits, this.totals.meters);
    this.registry = new TorrentRegistry(extensions, log, ({ runner }) =>
      hasPlaceFor(runner, this.registry.inOrder, this.preferences.queue, scheduler.now()),
    );
    this.ticker = new Ticker(this.registry, this.preferences);
    this.acceptor = new Acceptor(this.services, {
      networkUp: (network) => {
        for (const { runner } of this.registry.inOrder) runner.swarm.reannounce(network);
      },
      find: (infoHash) => this.registry.byHash.get(infoHash)?.runner,
      findObfuscated: (obfuscated) => this.registry.findObfuscated(obfuscated),
    });
    this.listeners = new Listeners(this.acceptor, inputs, (network) => this.permits(network));
    this.pathOwners = new PathOwners({
      // Whoever runs a one-off command can write to those folders anyway.
      reserved: service ? [home, context.installDir] : [],
      records: () => this.registry.inOrder,
      loadMetainfo: (infoHash) => this.store.loadMetainfo(infoHash),
      now: () => scheduler.now(),
      storage: () => this.findStorage(),
    });
    this.watchFolder = new WatchFolder(this, storeDir, log);
  }

  get disk(): DiskRules {
    return this.preferences.disk;
  }

  async start(onDemand: boolean): Promise<void> {
    const { config, scheduler, extensions } = this.inputs;
    if (!onDemand) await this.listeners.openDefault();
    this.subscriptions.push(
      config.onChange((key) => {
        if (key.startsWith('snark.')) this.readSettings();
      }),
      extensions.watch(PeerSource, (source) => {
        for (const { runner } of this.registry.inOrder) runner.swarm.addSource(source);
        return {
          dispose: () => this.forAll(({ runner }) => runner.swarm.removeSource(source)),
        };
      }),
      extensions.watch(StorageProvider, ({ name }) =>
        name === this.storageName ? this.useStorage() : undefined,
      ),
    );
    if (this.store instanceof FolderStore) await this.restore(this.store);
    this.timer = scheduler.every(1000, () => this.tick(scheduler.now()));
  }

  async stop(): Promise<void> {
    this.timer?.cancel();
    for (const { runner } of this.registry.inOrder) {
      runner.send({ type: 'end' });
      runner.data.interrupt(true);
    }
    await Promise.all([
      this.acceptor.stop(),
      this.forAll(async ({ runner }) => {
        void runner.change();
        await runner.settled();
        if (runner.unsaved && this.registry.byHash.has(runner.record.infoHash))
          await runner.saveProgress();
      }),
    ]);
    await Promise.all([this.totals.save(), this.store.close?.(), this.registry.backgroundDone()]);
    for (const subscription of this.subscriptions.splice(0)) await subscription.dispose();
  }

  async add(source: Metainfo | Magnet, options: AddOptions = {}): Promise<SnarkTorrent> {
    const { registry, store, inputs } = this;
    const now = inputs.scheduler.wallTime();
    const record = recordFor(
      source,
      options,
      this.preferences,
      now,
      declaredOptions(inputs),
      inputs.extensions,
    );
    const { infoHash, network } = record;
    this.storage();
    const unreached = networksOf(network).find((each) => !transportOn(this.services, each));
    if (unreached)
      throw new RequestError('unavailable', whyNoTransport(inputs.extensions, unreached));
    if (options.adopted && !registry.byHash.has(infoHash))
      await adopt(record, source, options.adopted, this.pathOwners);
    await this.pathOwners.assertAllowed(record.dir, isMetainfo(source) ? record.name : undefined);
    // The mount point is recorded now, since a magnet may wait for hours before it writes.
    await findUnmounted(record, record.dir, this.storage());
    if (!record.paused)
      await Promise.all(networksOf(network).map((each) => this.listeners.open(each)));
    const duplicates = swarmHashes(source).flatMap((hash) => registry.byHash.get(hash) ?? []);
    const known = duplicates.find((duplicate) => duplicate.record.fileCount > 0) ?? duplicates[0];
    const isDemanded = options.network ?? knownNetworks(inputs.extensions).overlayOf(network);
    // Callers treat `conflict` as "already added". The network differs here, so this is `invalid`.
    if (known && known.record.network !== network && isDemanded) {
      const problem = `${known.name} has been added already, on the ${known.record.network} network`;
      throw new RequestError('invalid', `${problem}; remove it first`);
    }
    // A .torrent supplies the metadata of a magnet that is still waiting for it.
    if (known && isMetainfo(source) && needsMetainfo(known.record, source)) {
      const usable = source.trackers.map((tier) =>
        tier.filter((url) => url.includes('://') && URL.canParse(url)),
      );
      await known.setTrackers([...usable, ...known.record.trackers]);
      known.runner.gotMetainfo(source);
      return known;
    }
    if (!this.timer?.pending) throw new RequestError('unavailable', 'snark has stopped');
    if (known) throw new RequestError('conflict', `${known.name} has been added already`);
    if (this.unreadable.has(infoHash))
      throw new RequestError('conflict', `${record.name} was added by a newer Boojum`);
    record.rank = registry.nextRank;
    const torrent = new SnarkTorrent(record, this, registry);
    const { runner } = torrent;
    if (isMetainfo(source)) runner.send({ type: 'check', check: QUICK_CHECK });
    registry.insert(torrent);
    await runner.change(async () => {
      try {
        if (isMetainfo(source))
          await store.saveMetainfo(infoHash, await runner.data.metainfo(source));
        await runner.save('choices');
      } catch (error) {
        runner.send({ type: 'end' });
        registry.drop(torrent);
        await store.remove(infoHash).catch(() => undefined);
        throw error;
      }
      if (!isMetainfo(source) && !record.paused && torrent.admits()) runner.admit();
      torrent.emit({ type: 'added' });
      const message = networkNotice(source, network, inputs.extensions);
      if (message === undefined) return;
      inputs.log.child('network').warn(`${record.name}: ${message}`);
      torrent.emit({ type: 'notice', message });
    });
    return torrent;
  }

  storage(): StorageProvider {
    const provider = this.findStorage();
    if (provider) return provider;
    throw new NoStorage(this.storageName);
  }

  port(network: string): number {
    return this.acceptor.port(network);
  }

  get network(): string {
    return this.preferences.network;
  }

  permits(network: string): boolean {
    const required = builtInNetworks.overlayOf(this.preferences.network);
    return required === undefined || builtInNetworks.overlayOf(network) === required;
  }

  listenOn(network: string): void {
    this.listeners
      .open(network)
      .catch((error: unknown) =>
        this.inputs.log.error(`no peer can reach us on ${network}`, error),
      );
  }

  recordOf(hash: string): TorrentRecord | undefined {
    return this.registry.byHash.get(hash)?.record;
  }

  uptimeMs(): number {
    return this.totals.uptimeMs;
  }

  applyLimits(bandwidths: Record<Direction, Bandwidth>, options: OptionValues): void {
    this.preferences.applyLimits(bandwidths, options);
  }

  private findStorage(): StorageProvider | undefined {
    return this.inputs.extensions
      .all(StorageProvider)
      .find(({ name }) => name === this.storageName);
  }

  private async restore(store: FolderStore): Promise<void> {
    const { scheduler, log } = this.inputs;
    const { records, unreadable } = await restoreRecords(
      store,
      this.preferences,
      scheduler.wallTime(),
      log,
    );
    this.unreadable = unreadable;
    this.restoring = true;
    const torrents = records.map((record) => new SnarkTorrent(record, this, this.registry));
    for (const torrent of torrents) {
      const { record, runner } = torrent;
      this.totals.catchUpTo(Math.max(record.lastUploadAt, record.seedingSince ?? 0));
      if (record.fileCount > 0 && (record.stamps === null || record.writing))
        runner.send({ type: 'check', check: QUICK_CHECK });
      this.registry.insert(torrent);
    }
    reviewQueue(torrents, this.preferences.queue, scheduler.now());
    // No torrent is announced, or shown as seeding, before its drive has been seen.
    await mapLimited(torrents, 16, ({ maintenance }, index) =>
      maintenance.inspect(scheduler.now(), index < INSPECTED_AT_START),
    );
    this.restoring = false;
    this.ticker.startSearches(torrents);
  }

  private useStorage(): Disposable {
    for (const { runner } of this.registry.inOrder) {
      if (runner.fault?.kind !== 'no-storage') continue;
      runner.send({ type: 'recover' });
      runner.attempt(() => runner.reload());
    }
    return {
      dispose: () =>
        this.forAll(async ({ runner }) => {
          if (runner.ended) return;
          runner.fail(new NoStorage(this.storageName));
          runner.data.interrupt(true);
          void runner.change();
          await runner.settled();
        }),
    };
  }

  private readSettings(): void {
    this.registry.markChanged();
    this.preferences.read(new Date(this.inputs.scheduler.wallTime()));
    for (const { runner } of this.registry.busy) runner.swarm.applyOptions();
  }

  private async tick(now: number): Promise<void> {
    const { config, context, scheduler } = this.inputs;
    this.preferences.tick(new Date(scheduler.wallTime()));
    const waits = [this.ticker.tick(now, this.uptimeMs()), this.totals.tick(now)];
    const watchDir = context.service ? config.get(settings.watchDir) : null;
    if (watchDir) waits.push(this.watchFolder.poll(watchDir));
    await Promise.all(waits);
  }

  private async forAll(act: (torrent: SnarkTorrent) => Promise<void>): Promise<void> {
    await Promise.all(this.registry.inOrder.map(act));
  }
}
