// The console's password, which is kept only as a salted scrypt hash.
import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import { join } from 'node:path';
import { makeFolder, writeFileAtomic } from '../../../core/api/index.js';

export const PASSWORD_LENGTH = { min: 8, max: 1024 };

interface Cost {
  N: number;
  r: number;
  p: number;
}

interface StoredPassword {
  version: 1;
  scrypt: Cost;
  salt: string;
  hash: string;
}

const HASH_BYTES = 32;

export const PASSWORD_NAME = 'console.password';

export const passwordPath = (home: string): string => join(home, PASSWORD_NAME);

function derive(password: string, salt: string, { N, r, p }: Cost): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    // A terminal and a phone may spell the same accented letter differently.
    scrypt(password.normalize('NFKC'), salt, HASH_BYTES, { N, r, p }, (error, hash) =>
      error ? reject(error) : resolve(hash),
    );
  });
}

/**
 * Returns the text for the password file. A randomly generated password is safe with fewer
 * `passes`.
 */
export async function hashPassword(password: string, passes = 5): Promise<string> {
  const { min, max } = PASSWORD_LENGTH;
  if (password.length < min || password.length > max || /\p{Cc}/u.test(password)) {
    throw new Error(`the password is not changed; give one line of ${min} to ${max} characters`);
  }
  const [cost, salt] = [{ N: 2 ** 14, r: 8, p: passes }, randomBytes(16).toString('hex')];
  const hash = (await derive(password, salt, cost)).toString('hex');
  const stored: StoredPassword = { version: 1, scrypt: cost, salt, hash };
  return `${JSON.stringify(stored)}\n`;
}

/** Sets the password. A running console applies it at once. */
export async function savePassword(home: string, password: string, passes = 5): Promise<void> {
  const file = await hashPassword(password, passes);
  await makeFolder(home, 0o700);
  await writeFileAtomic(passwordPath(home), file, 0o600);
}

/**
 * Checks a password against `file`, the text of the password file. Rejects if that text is
 * malformed.
 */
export async function isPassword(password: string, file: string): Promise<boolean> {
  const { version, scrypt: cost, salt, hash } = JSON.parse(file) as Partial<StoredPassword>;
  if (version !== 1 || !cost || !salt || !hash) throw new Error('its format is unknown');
  return timingSafeEqual(await derive(password, salt, cost), Buffer.from(hash, 'hex'));
}
