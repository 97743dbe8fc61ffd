import { inject, injectable } from 'inversify';
import {
  Extensions,
  Logger,
  PluginContext,
  SAVE_ONCE,
  Saver,
  Scheduler,
  Settings,
  type ClientApp,
} from '../../../core/api/index.js';
import type { TorrentOption } from '../api/options.js';
import { RequestError, type AddOptions, type Session } from '../api/session.js';
import type { Torrent, TorrentAction } from '../api/session.js';
import {
  TORRENT_STATES,
  type LabelStatus,
  type RateSample,
  type SessionStats,
} from '../api/status.js';
import { Transport } from '../api/transport.js';
import type { Magnet } from '../metainfo/magnet.js';
import type { Metainfo } from '../metainfo/metainfo.js';
import { knownNetworks } from '../networks/networks.js';
import { settings } from '../settings.js';
import { declaredActions, declaredOptions } from '../torrent/declarations.js';
import { validDir } from '../torrent/validate.js';
import { SessionRun } from './session-run.js';
import type { SessionInputs } from './swarm-services.js';

/** The `snark` client app. It is also the Session that plugins hold, whether or not snark runs. */
@injectable()
export class SnarkSession implements Session, ClientApp {
  readonly name = 'snark';
  private readonly inputs: SessionInputs;
  private current: SessionRun | undefined;

  constructor(
    @inject(Settings) config: Settings,
    @inject(Scheduler) scheduler: Scheduler,
    @inject(Extensions) extensions: Extensions,
    @inject(Logger) log: Logger,
    @inject(PluginContext) context: PluginContext,
    @inject(Saver) saver: Saver = SAVE_ONCE,
  ) {
    this.inputs = { config, scheduler, extensions, log, context, saver };
  }

  get running(): boolean {
    return this.current !== undefined;
  }

  get network(): string {
    return this.current?.preferences.network ?? this.inputs.config.get(settings.network);
  }

  get run(): SessionRun {
    if (this.current) return this.current;
    throw new RequestError(
      'unavailable',
      'snark is not running; start it with "boojum clients start snark"',
    );
  }

  /** With `on-demand`, no network is listened on before a torrent needs it. */
  async startup(args: readonly string[] = []): Promise<void> {
    const run = new SessionRun(this.inputs);
    await run.start(args.includes('on-demand')).catch(async (error: unknown) => {
      await run.stop();
      throw error;
    });
    this.current = run;
  }

  async shutdown(): Promise<void> {
    const { current } = this;
    this.current = undefined;
    await current?.stop();
  }

  port(network: string): number {
    return this.current?.port(network) ?? 0;
  }

  async add(source: Metainfo | Magnet, options?: AddOptions): Promise<Torrent> {
    return this.run.add(source, options);
  }

  find(id: string): Torrent {
    return this.run.registry.find(id);
  }

  torrents(): Torrent[] {
    return [...(this.current?.registry.inOrder ?? [])];
  }

  active(): Torrent[] {
    const busy = [...(this.current?.registry.busy ?? [])];
    return busy.filter(({ runner }) => runner.swarm.connected || runner.data.activity);
  }

  torrentOptions(): readonly TorrentOption[] {
    return declaredOptions(this.inputs);
  }

  torrentActions(): readonly TorrentAction[] {
    return declaredActions(this.inputs);
  }

  labels(): LabelStatus[] {
    const { preferences, registry } = this.run;
    const counts = new Map([...preferences.labels.keys()].map((name) => [name, 0]));
    for (const { record } of registry.inOrder) {
      for (const label of record.labels) counts.set(label, (counts.get(label) ?? 0) + 1);
    }
    return [...counts]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([name, torrents]) => ({ name, torrents, ...preferences.rulesOf(name) }));
  }

  stats(): SessionStats {
    const { preferences, registry, totals, services } = this.run;
    const torrents = Object.fromEntries(
      TORRENT_STATES.map((state) => [state, 0]),
    ) as SessionStats['torrents'];
    for (const { runner } of registry.inOrder) torrents[runner.state]++;
    const networks = knownNetworks(this.inputs.extensions);
    return {
      ...totals.figures,
      downLimit: preferences.buckets.down.rate,
      upLimit: preferences.buckets.up.rate,
      alternativeLimits: preferences.alternative,
      peers: services.connections.open,
      torrents,
      loaded: registry.busy.size,
      networks: this.inputs.extensions
        .all(Transport)
        .filter(({ network }) => this.run.permits(network))
        .map((transport) => ({
          network: transport.network,
          title: networks.title(transport.network),
          overlay: networks.overlayOf(transport.network) ?? null,
          port: this.port(transport.network),
          ...(transport.state?.() ?? { state: 'up', message: null, advice: null, host: null }),
          reachedFromOutside: services.connections.on(transport.network).reachedFromOutside,
        })),
    };
  }

  history(step: 'second' | 'minute'): RateSample[] {
    return [...this.run.totals.histories[step].samples];
  }

  async freeSpace(dir?: string): Promise<number | null> {
    const { run } = this;
    return (await run.storage().space?.(validDir(dir ?? run.preferences.dir)))?.free ?? null;
  }
}
