import type { Settings } from '../../../core/api/index.js';
import { allowSetting } from '../../net/api/index.js';
import { DirectSockets, generateKey } from '../api/index.js';
import type { Sam, SamSession, SessionRequest } from '../api/index.js';
import type { Surroundings } from './contact.js';
import { Session } from './session.js';

export type SamClientOptions = Omit<Surroundings, 'sockets'> & { config: Settings };

export class SamClient implements Sam {
  readonly sockets: DirectSockets;
  private readonly around: Surroundings;
  private readonly sessions = new Set<Session>();
  /** When a key that is kept may last have been on the router. At first that is the run before. */
  private lastUsedAt: number;

  constructor(options: SamClientOptions) {
    this.sockets = new DirectSockets(() => options.config.get(allowSetting), options.closure);
    this.around = { ...options, sockets: this.sockets };
    this.lastUsedAt = options.scheduler.now();
  }

  open({ key, ...request }: SessionRequest): SamSession {
    // i2pd would join the two, and break both when one closes.
    if ([...this.sessions].some(({ self }) => self.b32 === key?.destination.b32)) {
      throw new Error('another tunnel or session is using the same key');
    }
    const lastUsedAt = key ? this.lastUsedAt : -Infinity;
    const plan = { ...request, key: key ?? generateKey(), lastUsedAt };
    const session: Session = new Session(this.around, plan, (usedAt) => {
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
