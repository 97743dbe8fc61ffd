// Who may use a proxy: Basic (RFC 7617) and Digest (RFC 7616).
import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { DIGESTS, type Digest, type Guard, type Login } from '../config/plans.js';
import { Refusal, type Header } from '../http.js';

const MAX_NONCES = 1024;
/** A browser's parallel requests arrive out of order, so counts are kept one by one. */
const MAX_USES_OF_NONCE = 256;
const ALGORITHMS: Record<Digest, string> = { sha256: 'SHA-256', md5: 'MD5' };

const hash = (digest: Digest, ...parts: string[]): string =>
  createHash(digest).update(parts.join(':')).digest('hex');

const isSame = (a: string, b: string): boolean =>
  timingSafeEqual(Buffer.from(hash('sha256', a)), Buffer.from(hash('sha256', b)));

/** What I2P keeps in place of a password, made here where the file has the password itself. */
function secretOf({ realm, accounts }: Guard, user: string, digest: Digest): string | undefined {
  const account = accounts.get(user);
  if (account?.password === undefined) return account?.[digest];
  return hash(digest, user, realm, account.password);
}

export function acceptsLogin(guard: Guard, { user, password }: Login): boolean {
  return DIGESTS.some((digest) =>
    isSame(secretOf(guard, user, digest) ?? '', hash(digest, user, guard.realm, password)),
  );
}

export class ProxyAuth {
  /** Those that we gave out, the oldest first, each with the counts that it has been used with. */
  private readonly nonces = new Map<string, Set<string>>();

  constructor(private readonly guard: Guard) {}

  /** Throws the challenge unless the request may pass. */
  demand(request: IncomingMessage): void {
    const [, scheme = '', rest = ''] =
      /^(\w+) +(.*)$/.exec(request.headers['proxy-authorization'] ?? '') ?? [];
    let verdict: 'good' | 'stale' | 'bad' = 'bad';
    if (scheme.toLowerCase() === this.guard.scheme) {
      verdict = this.guard.scheme === 'basic' ? this.basic(rest) : this.digest(rest, request);
    }
    if (verdict === 'good') return;
    const headers = this.challenges(verdict).map((text): Header => ['Proxy-Authenticate', text]);
    throw new Refusal(407, 'this proxy needs a user name and password', headers);
  }

  private basic(encoded: string): 'good' | 'bad' {
    const [user = '', ...rest] = Buffer.from(encoded, 'base64').toString().split(':');
    return acceptsLogin(this.guard, { user, password: rest.join(':') }) ? 'good' : 'bad';
  }

  private digest(
    text: string,
    { method = '', url = '' }: IncomingMessage,
  ): 'good' | 'stale' | 'bad' {
    const pairs = [...text.matchAll(/\b(\w+)=(?:"([^"]*)"|([^\s,]*))/g)];
    const fields = new Map(pairs.map(([, key, quoted, plain]) => [key, quoted ?? plain]));
    const field = (key: string): string => fields.get(key) ?? '';
    const digest = field('algorithm').toUpperCase() === ALGORITHMS.sha256 ? 'sha256' : 'md5';
    const secret = secretOf(this.guard, field('username'), digest);
    const [nonce, count, uri] = [field('nonce'), field('nc'), field('uri')];
    // Some clients sign the whole URL, and some its path.
    if (secret === undefined || !/^[\da-f]{8}$/i.test(count) || !url.endsWith(uri)) return 'bad';
    const signed = [nonce, count, field('cnonce'), 'auth', hash(digest, method, uri)];
    if (!isSame(field('response'), hash(digest, secret, ...signed))) return 'bad';
    const used = this.nonces.get(nonce);
    if (!used || used.has(count) || used.size >= MAX_USES_OF_NONCE) return 'stale';
    used.add(count);
    return 'good';
  }

  private challenges(verdict: 'stale' | 'bad'): string[] {
    const { guard, nonces } = this;
    if (guard.scheme === 'basic') return [`Basic realm="${guard.realm}", charset="UTF-8"`];
    const nonce = randomBytes(18).toString('base64url');
    const [oldest = ''] = nonces.set(nonce, new Set()).keys();
    if (nonces.size > MAX_NONCES) nonces.delete(oldest);
    // A client takes the first that it knows, so SHA-256 is offered only if it suits every user.
    const suitsAll = (digest: Digest): boolean =>
      [...guard.accounts.keys()].every((user) => secretOf(guard, user, digest));
    const common = `realm="${guard.realm}", nonce="${nonce}", qop="auth"`;
    const stale = verdict === 'stale' ? ', stale=true' : '';
    return DIGESTS.filter((digest) => digest === 'md5' || suitsAll(digest)).map(
      (digest) => `Digest ${common}, algorithm=${ALGORITHMS[digest]}${stale}`,
    );
  }
}
