import { service, type Setting } from '../../../core/api/index.js';

/**
 * The settings of snark that other plugins can rely on. Pass one to `Settings.get` to read it, and
 * its `key` to `Settings.save` to change it. The key of a label's setting has a `*` for the label.
 */
export interface SessionSettings {
  readonly dir: Setting<string | null>;
  readonly incompleteDir: Setting<string | null>;
  readonly storage: Setting<string>;
  readonly writeCache: Setting<number>;
  readonly port: Setting<number>;
  readonly maxPeers: Setting<number>;
  readonly maxPeersPerTorrent: Setting<number>;
  readonly upLimit: Setting<number>;
  readonly downLimit: Setting<number>;
  readonly labelUpLimit: Setting<number>;
  readonly labelDownLimit: Setting<number>;
  readonly altUpLimit: Setting<number>;
  readonly altDownLimit: Setting<number>;
  /** Its value tells whether the alternative limits apply at a given time. */
  readonly altSchedule: Setting<(date: Date) => boolean>;
  readonly maxActiveDownloads: Setting<number>;
  readonly maxActiveSeeds: Setting<number>;
  readonly stalledSeconds: Setting<number>;
  readonly seedRatio: Setting<number | null>;
  readonly seedIdleMinutes: Setting<number | null>;
}
export const SessionSettings = service<SessionSettings>('snark.SessionSettings');
