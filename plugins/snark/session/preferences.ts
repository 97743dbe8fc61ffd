import { affordable, type Setting, type Settings } from '../../../core/api/index.js';
import type { OptionValues } from '../api/options.js';
import type { LabelStatus } from '../api/status.js';
import { settings } from '../settings.js';
import type { SwarmLimits } from '../swarm/services.js';
import { TokenBucket, type Direction, type Bandwidth } from '../swarm/bandwidth.js';
import type { DiskRules } from '../torrent/host.js';

export type Goals = Pick<OptionValues, 'seedRatio' | 'seedMinutes' | 'seedIdleMinutes'>;
export type LabelRules = Omit<LabelStatus, 'name' | 'torrents'>;

const newBuckets = (): Record<Direction, TokenBucket> => ({
  up: new TokenBucket(),
  down: new TokenBucket(),
});

const LABEL_SETTINGS = Object.values<Setting<unknown>>(settings).filter(({ key }) =>
  key.includes('*'),
);

/** A cache of the settings that can change while snark runs. */
export class Preferences {
  readonly limits: SwarmLimits = {
    peers: 0,
    peersPerTorrent: 0,
    uploadSlots: 0,
    uploadSlotsPerTorrent: 0,
  };
  /** `snark.network` does not change during a run. */
  readonly network: string;
  readonly buckets = newBuckets();
  disk: DiskRules = { preallocate: false, incompleteDir: null, minFreeSpace: null };
  queue = { downloads: 0, seeds: 0, stalledMs: 0 };
  alternative = false;
  labels = new Map<string, LabelRules>();
  private goals: Goals = { seedRatio: null, seedMinutes: null, seedIdleMinutes: null };
  private labelBuckets = new Map<string, Record<Direction, TokenBucket>>();
  private followSchedule: (date: Date) => void = () => undefined;

  constructor(
    private readonly config: Settings,
    /** A one-off command ignores `snark.incompleteDir`. */
    private readonly isService: boolean,
  ) {
    this.network = config.get(settings.network);
  }

  get dir(): string {
    return this.config.get(settings.dir) ?? '';
  }

  read(now: Date): void {
    const get = <T>(setting: Setting<T>): T => this.config.get(setting);
    this.limits.peers = affordable('peers', get(settings.maxPeers));
    this.limits.peersPerTorrent = get(settings.maxPeersPerTorrent);
    this.limits.uploadSlots = get(settings.uploadSlots);
    this.limits.uploadSlotsPerTorrent = get(settings.uploadSlotsPerTorrent);
    this.disk = {
      preallocate: get(settings.preallocate),
      incompleteDir: this.isService ? get(settings.incompleteDir) : null,
      minFreeSpace: get(settings.minFreeSpace),
    };
    this.queue = {
      downloads: get(settings.maxActiveDownloads),
      seeds: get(settings.maxActiveSeeds),
      stalledMs: get(settings.stalledSeconds) * 1000,
    };
    this.goals = {
      seedRatio: get(settings.seedRatio),
      seedMinutes: get(settings.seedMinutes),
      seedIdleMinutes: get(settings.seedIdleMinutes),
    };
    this.readLabels();
    const schedule = get(settings.altSchedule);
    const usual = { up: get(settings.upLimit), down: get(settings.downLimit) };
    const other = { up: get(settings.altUpLimit), down: get(settings.altDownLimit) };
    this.followSchedule = (date) => {
      this.alternative = schedule(date);
      this.buckets.up.rate = (this.alternative ? other : usual).up;
      this.buckets.down.rate = (this.alternative ? other : usual).down;
    };
    this.tick(now);
  }

  tick(now: Date): void {
    this.followSchedule(now);
  }

  rulesOf(label: string): LabelRules {
    const get = <T>(setting: Setting<T>): T => this.config.get(setting, label);
    return {
      dir: get(settings.labelDir),
      upLimit: get(settings.labelUpLimit),
      downLimit: get(settings.labelDownLimit),
      seedRatio: get(settings.labelSeedRatio),
      seedMinutes: get(settings.labelSeedMinutes),
      seedIdleMinutes: get(settings.labelSeedIdleMinutes),
    };
  }

  /** The value from the first of these labels that sets one. */
  fromLabels<K extends keyof LabelRules>(labels: readonly string[], key: K): LabelRules[K] | null {
    for (const label of labels) {
      const value = this.labels.get(label)?.[key] ?? null;
      if (value !== null) return value;
    }
    return null;
  }

  /** The torrent's own goal, else its labels', else the session's. 0 means no goal. */
  goal(options: OptionValues, key: keyof Goals): number {
    return options[key] ?? this.fromLabels(options.labels, key) ?? this.goals[key] ?? 0;
  }

  applyLimits(
    bandwidths: Record<Direction, Bandwidth>,
    { labels, upLimit, downLimit }: OptionValues,
  ): void {
    for (const [direction, rate] of [
      ['up', upLimit],
      ['down', downLimit],
    ] as const) {
      const own = bandwidths[direction].buckets[0] ?? new TokenBucket();
      own.rate = rate;
      const shared = labels.flatMap((label) => this.labelBuckets.get(label)?.[direction] ?? []);
      bandwidths[direction].buckets = [own, ...shared, this.buckets[direction]];
    }
  }

  private readLabels(): void {
    const names = new Set(
      LABEL_SETTINGS.flatMap((setting) => [...this.config.each(setting).keys()]),
    );
    this.labels = new Map([...names].map((name) => [name, this.rulesOf(name)]));
    this.labelBuckets = new Map(
      [...this.labels].map(([name, { upLimit, downLimit }]) => {
        const buckets = this.labelBuckets.get(name) ?? newBuckets();
        [buckets.up.rate, buckets.down.rate] = [upLimit, downLimit];
        return [name, buckets];
      }),
    );
  }
}
