import type { LabelStatus } from 'boojum/api';
import type { Services } from '../call.js';

/** The session's settings and labels, read once for each request. */
export class SessionSnapshot {
  readonly home: string;
  readonly nowMs: number;
  readonly peerLimit: number;
  readonly stalledSeconds: number;
  readonly seedRatio: number;
  readonly seedIdleMinutes: number;
  private readonly labels: Map<string, LabelStatus>;

  constructor({ context, session, config, snark, scheduler }: Services) {
    this.home = context.home;
    this.nowMs = scheduler.wallTime();
    this.peerLimit = config.get(snark.maxPeersPerTorrent);
    this.stalledSeconds = config.get(snark.stalledSeconds);
    this.seedRatio = config.get(snark.seedRatio) ?? 0;
    this.seedIdleMinutes = config.get(snark.seedIdleMinutes) ?? 0;
    this.labels = new Map(session.labels().map((label) => [label.name, label]));
  }

  labelGoal(labels: readonly string[], key: 'seedRatio' | 'seedIdleMinutes'): number | null {
    const goals = labels.map((name) => this.labels.get(name)?.[key] ?? null);
    return goals.find((goal) => goal !== null) ?? null;
  }

  /** A bandwidth group is a label that has a rate limit. */
  groupOf(labels: readonly string[]): string {
    const isLimited = (name: string): boolean => {
      const { upLimit = 0, downLimit = 0 } = this.labels.get(name) ?? {};
      return upLimit + downLimit > 0;
    };
    return labels.find(isLimited) ?? '';
  }
}
