import { keepKey, type Sam, type SamSession, type SessionRequest } from 'boojum/api';
import type { SessionPlan } from './config/plans.js';

/** Counts the tunnels that use a destination. Its session opens when it is first needed. */
export class SessionLease {
  opened: SamSession | undefined;
  private users = 0;

  constructor(
    private readonly sam: Sam,
    private readonly request: SessionRequest,
    private readonly onEnd: () => void,
  ) {}

  session(): SamSession {
    if (this.users === 0) throw new Error('the tunnel has stopped');
    return (this.opened ??= this.sam.open(this.request));
  }

  take(): this {
    this.users++;
    return this;
  }

  async release(): Promise<void> {
    if (--this.users > 0) return;
    this.onEnd();
    await this.opened?.close();
  }
}

export class SessionPool {
  /** The shared clients' leases, by key file. Those without a key file are under `undefined`. */
  private readonly shared = new Map<string | undefined, SessionLease>();

  constructor(private readonly sam: Sam) {}

  async lease(name: string, { keyFile, isShared, options }: SessionPlan): Promise<SessionLease> {
    const key = keyFile === undefined ? undefined : await keepKey(keyFile);
    if (!isShared)
      return new SessionLease(this.sam, { name, key, options }, () => undefined).take();
    const request = { name: 'shared clients', key, options };
    const lease =
      this.shared.get(keyFile) ??
      new SessionLease(this.sam, request, () => this.shared.delete(keyFile));
    this.shared.set(keyFile, lease);
    return lease.take();
  }
}
