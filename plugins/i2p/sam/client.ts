import type { Settings } from '../../../core/api/index.js';
import { allowSetting } from '../../net/api/index.js';
import { DirectSockets, generateKey } from '../api/index.js';
import type { Sam, SamSession, SessionRequest } from '../api/index.js';
import type { SamServices } from './reconnector.js';
import { ReconnectingSession } from './session.js';

export type SamClientOptions = Omit<SamServices, 'sockets'> & { config: Settings };

export class SamClient implements Sam {
  readonly sockets: DirectSockets;
  private readonly services: SamServices;
  private readonly sessions = new Set<ReconnectingSession>();
  /** When the I2P router may last have had a saved key. At first that is the previous run's end. */
  private lastUsedAt: number;

  constructor(options: SamClientOptions) {
    this.sockets = new DirectSockets(() => options.config.get(allowSetting), options.closure);
    this.services = { ...options, sockets: this.sockets };
    this.lastUsedAt = options.scheduler.now();
  }

  open({ key, ...request }: SessionRequest): SamSession {
    // i2pd would join two sessions with one key, and break both when either closes.
    if ([...this.sessions].some(({ self }) => self.b32 === key?.destination.b32)) {
      throw new Error('another tunnel or session is using the same key');
    }
    const lastUsedAt = key ? this.lastUsedAt : -Infinity;
    const plan = { ...request, key: key ?? generateKey(), lastUsedAt };
    const session: ReconnectingSession = new ReconnectingSession(this.services, plan, (usedAt) => {
      this.sessions.delete(session);
      if (key) this.lastUsedAt = Math.max(this.lastUsedAt, usedAt);
    });
    this.sessions.add(session);
    return session;
  }

  async stop(): Promise<void> {
    await Promise.all([...this.sessions].map((session) => session.close()));
  }
}
