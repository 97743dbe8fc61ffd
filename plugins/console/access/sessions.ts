import { readFile } from 'node:fs/promises';
import type { ServerResponse } from 'node:http';
import { join } from 'node:path';
import { z } from 'zod';
import {
  oneAtATime,
  writeFileAtomic,
  type Saver,
  type Scheduler,
} from '../../../core/api/index.js';
import { fingerprint, newSecret, OWNER_ONLY } from './token.js';

export const SESSION_SECONDS = 30 * 24 * 3600;
const FILE_NAME = 'console.sessions';
const MAX_SESSIONS = 100;

const stored = z.object({
  version: z.literal(1),
  password: z.string(),
  sessions: z.array(z.tuple([z.string(), z.number()])).max(MAX_SESSIONS),
});

/**
 * The sessions of logged-in browsers. They are saved across restarts, as hashes that cannot be used
 * as cookies.
 */
export class LoginSessions {
  /** When each session expires, by the fingerprint of its secret. The oldest comes first. */
  private expiries = new Map<string, number>();
  /** The fingerprint of the password file that was in force when the sessions began. */
  private password = '';
  private readonly responses = new Map<ServerResponse, string>();
  private readonly inTurn = oneAtATime();
  private readonly path: string;

  constructor(
    home: string,
    private readonly clock: Pick<Scheduler, 'wallTime'>,
    private readonly saver: Saver,
  ) {
    this.path = join(home, FILE_NAME);
  }

  async load(): Promise<void> {
    try {
      const { password, sessions } = stored.parse(JSON.parse(await readFile(this.path, 'utf8')));
      [this.password, this.expiries] = [password, new Map(sessions)];
    } catch {
      // Without the file, everyone logs in again.
    }
  }

  /**
   * Ends all sessions if the password file has changed since they began. Returns whether it has.
   */
  endIfPasswordChanged(passwordFile: string): boolean {
    const password = fingerprint(passwordFile);
    if (password === this.password) return false;
    this.password = password;
    this.expiries.clear();
    return true;
  }

  /** Starts a session, and resolves to the secret for its cookie. */
  async begin(): Promise<string> {
    const secret = newSecret();
    this.expiries.set(fingerprint(secret), this.clock.wallTime() + SESSION_SECONDS * 1000);
    this.expiries = new Map([...this.expiries].slice(-MAX_SESSIONS));
    await this.save();
    return secret;
  }

  has(secret: string): boolean {
    return this.isLive(fingerprint(secret));
  }

  async end(secret: string): Promise<void> {
    this.expiries.delete(fingerprint(secret));
    await this.save();
  }

  /** Tracks a response, such as an event stream, that must be cut off when its session ends. */
  track(secret: string, response: ServerResponse): void {
    this.responses.set(response, fingerprint(secret));
    response.once('close', () => this.responses.delete(response));
  }

  get isServing(): boolean {
    return this.responses.size > 0;
  }

  cutOffEnded(): void {
    for (const [response, id] of this.responses) if (!this.isLive(id)) response.destroy();
  }

  private isLive(id: string): boolean {
    return (this.expiries.get(id) ?? 0) > this.clock.wallTime();
  }

  /** A failed write is only retried, so that the user can still log in to deal with a full disk. */
  private async save(): Promise<void> {
    const write = (): Promise<void> => {
      const file = { version: 1, password: this.password, sessions: [...this.expiries] };
      return writeFileAtomic(this.path, `${JSON.stringify(file)}\n`, OWNER_ONLY);
    };
    await this.saver.save(FILE_NAME, () => this.inTurn(write));
  }
}
