import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { chmod } from 'node:fs/promises';
import { join } from 'node:path';
import {
  ifMissing,
  readFileLimited,
  writeFileAtomic,
  type Saver,
} from '../../../core/api/index.js';

export const OWNER_ONLY = 0o600;
const VALID_TOKEN = /^[\x21-\x7e]{20,}$/;

export const newSecret = (): string => randomBytes(32).toString('hex');

const TOKEN_NAME = 'api.token';

/** The home folder's api.token, which is made if it is missing or empty. */
export async function loadToken(home: string, saver: Saver): Promise<string> {
  const path = join(home, TOKEN_NAME);
  const read = async (): Promise<string | undefined> =>
    (await readFileLimited(path, 1024).catch(ifMissing))?.toString().trim();
  const found = await read();
  if (!found) {
    const token = newSecret();
    await saver.save(TOKEN_NAME, async () => {
      // If this is a retry after a full disk, the user may have written their own token meanwhile.
      if (!(await read())) await writeFileAtomic(path, `${token}\n`, OWNER_ONLY);
    });
    return token;
  }
  if (!VALID_TOKEN.test(found)) {
    throw new Error(
      `${path} must hold 20 or more ASCII characters without spaces; delete it to get a new token`,
    );
  }
  // This may fail, as for a read-only secret in a container.
  await chmod(path, OWNER_ONLY).catch(() => undefined);
  return found;
}

/** The secret in an Authorization header: a Bearer token, or the Basic password of user admin. */
function secretIn(header: string): string {
  const [, scheme = '', value = ''] = /^(bearer|basic) +(\S+)$/i.exec(header) ?? [];
  if (scheme.toLowerCase() === 'bearer') return value;
  return /^admin:(.*)$/s.exec(Buffer.from(value, 'base64').toString())?.[1] ?? '';
}

/** The password in a Basic header, for any user name. */
export function basicPassword(header = ''): string | undefined {
  const [, value = ''] = /^basic +(\S+)$/i.exec(header) ?? [];
  return /:(.+)$/s.exec(Buffer.from(value, 'base64').toString())?.[1];
}

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/**
 * A secret's hash. Tables and comparisons use it, so that their timing reveals nothing of the
 * secret.
 */
export const fingerprint = (text: string): string => digest(text).toString('hex');

/**
 * Makes a check for Authorization headers. It compares digests, so its timing reveals nothing of a
 * secret, not even the length.
 */
export function credentialCheck(secrets: readonly string[]): (header: string) => boolean {
  const wanted = secrets.map(digest);
  return (header) => {
    const given = digest(secretIn(header));
    return wanted.map((each) => timingSafeEqual(each, given)).includes(true);
  };
}
