import { randomInt } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { createFileAtomic, SAVE_ONCE } from '../../../core/api/index.js';
import type { Disposable, Logger, Saver, Scheduler } from '../../../core/api/index.js';
import { HttpError } from '../api/index.js';
import { hashPassword, isPassword, PASSWORD_NAME, passwordPath } from './password.js';
import { LoginSessions } from './sessions.js';
import { PasswordLimiter } from './throttle.js';
import { fingerprint, newSecret, OWNER_ONLY } from './token.js';

const LINK_MS = 24 * 3600 * 1000;
const SWEEP_MS = 2000;
/** The characters of a generated password, without look-alikes. Twenty of them give 99 bits. */
const LETTERS = 'abcdefghjkmnpqrstuvwxyz23456789';

function newPassword(): string {
  const letter = (): string => LETTERS.charAt(randomInt(LETTERS.length));
  return Array.from({ length: 4 }, () => Array.from({ length: 5 }, letter).join('')).join('-');
}

export class TooManyGuesses extends HttpError {
  constructor(readonly seconds: number) {
    super(429, `Too many wrong passwords. Try again in ${seconds} s.`);
  }
}

/**
 * Checks passwords and login links, and starts and ends sessions. Its errors are worded for the
 * login page.
 */
export class Logins implements Disposable {
  private readonly sessions;
  private readonly sweep;
  private guesses = new PasswordLimiter();
  /**
   * The fingerprint of the last correct password. A program sends its password with each request,
   * and this saves running scrypt each time.
   */
  private lastCorrect: string | undefined;
  /** The Basic password checks in progress, by the fingerprint of address and password. */
  private readonly checks = new Map<string, Promise<void>>();
  private link: { fingerprint: string; expiresAt: number } | undefined;
  /** The text of the password file, while a generated password waits for room on the disk. */
  private unsavedFile: string | undefined;

  constructor(
    private readonly home: string,
    private readonly scheduler: Scheduler,
    private readonly log: Logger,
    private readonly saver: Saver = SAVE_ONCE,
  ) {
    this.sessions = new LoginSessions(home, scheduler, saver);
    this.sweep = scheduler.timer(() => {
      this.readPassword();
      this.sessions.cutOffEnded();
      if (this.sessions.isServing) this.sweep.schedule(SWEEP_MS);
    });
  }

  load(): Promise<void> {
    return this.sessions.load();
  }

  /** If there is no password yet, generates one, along with the key for a one-time login link. */
  async ensurePassword(): Promise<{ password: string; key: string } | undefined> {
    if (existsSync(passwordPath(this.home))) return undefined;
    const [password, key] = [newPassword(), newSecret()];
    const file = (this.unsavedFile = await hashPassword(password, 1));
    await this.saver.save(PASSWORD_NAME, async () => {
      await createFileAtomic(passwordPath(this.home), file, OWNER_ONLY);
      this.unsavedFile = undefined;
    });
    this.readPassword();
    this.link = { fingerprint: fingerprint(key), expiresAt: this.scheduler.now() + LINK_MS };
    return { password, key };
  }

  /** Resolves to the secret of a new session. */
  async withPassword(password: string, address: string): Promise<string> {
    await this.check(password, address);
    return this.sessions.begin();
  }

  /**
   * Checks a Basic password without starting a session. Concurrent requests with the same password
   * count as one guess.
   */
  checkBasic(password: string, address: string): Promise<void> {
    const key = fingerprint(`${address} ${password}`);
    const check =
      this.checks.get(key) ?? this.check(password, address).finally(() => this.checks.delete(key));
    this.checks.set(key, check);
    return check;
  }

  async withLink(key: string): Promise<string> {
    this.readPassword();
    const { link } = this;
    if (link?.fingerprint !== fingerprint(key) || link.expiresAt <= this.scheduler.now()) {
      throw new HttpError(401, 'That link has been used or has expired. Use the password.');
    }
    this.link = undefined;
    return this.sessions.begin();
  }

  /**
   * Finds the first secret that belongs to a live session. `response` is cut off if that session
   * ends.
   */
  resume(secrets: readonly string[], response: ServerResponse): string | undefined {
    if (secrets.length === 0) return undefined;
    this.readPassword();
    const secret = secrets.find((each) => this.sessions.has(each));
    if (secret === undefined) return undefined;
    this.sessions.track(secret, response);
    this.sweep.schedule(SWEEP_MS);
    return secret;
  }

  /**
   * Ends a session. Its open responses are cut off only once `answer`, which is one of them, has
   * been sent.
   */
  async logOut(secret: string, answer: ServerResponse): Promise<void> {
    answer.once('close', () => this.sessions.cutOffEnded());
    await this.sessions.end(secret);
  }

  dispose(): void {
    this.sweep.cancel();
  }

  private async check(password: string, address: string): Promise<void> {
    const file = this.readPassword();
    const waitMs = this.guesses.take(address, this.scheduler.now());
    if (waitMs > 0) throw new TooManyGuesses(Math.ceil(waitMs / 1000));
    const pair = fingerprint(`${fingerprint(file)} ${password}`);
    const isRight =
      pair === this.lastCorrect ||
      (await isPassword(password, file).catch(() => {
        this.log.error(`${passwordPath(this.home)} is missing or damaged; run "boojum password"`);
        throw new HttpError(503, 'The stored password cannot be read. Set a new one.');
      }));
    // The password may have been changed during the check.
    if (!isRight || file !== this.readPassword()) {
      this.log.warn(`wrong password from ${address}`);
      throw new HttpError(401, 'That is not the password.');
    }
    this.lastCorrect = pair;
    this.guesses.refund(address);
  }

  /**
   * Reads the password file. This is done on every use, so that "boojum password" takes effect
   * without notifying the service.
   */
  private readPassword(): string {
    let file: string;
    try {
      file = readFileSync(passwordPath(this.home), 'utf8');
    } catch {
      // No password matches ''. Sessions are kept, since the process may merely be out of file
      // handles.
      if (this.unsavedFile === undefined) return '';
      file = this.unsavedFile;
    }
    if (this.sessions.endIfPasswordChanged(file))
      [this.link, this.guesses] = [undefined, new PasswordLimiter()];
    return file;
  }
}
