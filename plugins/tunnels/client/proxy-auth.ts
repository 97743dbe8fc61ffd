// Who may use a proxy: Basic (RFC 7617) and Digest (RFC 7616).
import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { DIGESTS, type Digest, type ProxyAuthPlan, type Login } from '../config/plans.js';
import { Rejection, type Header } from '../http.js';

const MAX_NONCES = 1024;
/** Parallel requests arrive out of order, so every used count is stored, not just the highest. */
const MAX_USES_OF_NONCE = 256;
const ALGORITHMS: Record<Digest, string> = { sha256: 'SHA-256', md5: 'MD5' };

const hash = (digest: Digest, ...parts: string[]): string =>
  createHash(digest).update(parts.join(':')).digest('hex');

const isSame = (a: string, b: string): boolean =>
  timingSafeEqual(Buffer.from(hash('sha256', a)), Buffer.from(hash('sha256', b)));

/** The hash of `user:realm:password`, computed if the file has the password, or else as stored. */
function secretOf(plan: ProxyAuthPlan, user: string, digest: Digest): string | undefined {
  const account = plan.accounts.get(user);
  if (account?.password === undefined) return account?.[digest];
  return hash(digest, user, plan.realm, account.password);
}

export function acceptsLogin(authPlan: ProxyAuthPlan, { user, password }: Login): boolean {
  return DIGESTS.some((digest) =>
    isSame(secretOf(authPlan, user, digest) ?? '', hash(digest, user, authPlan.realm, password)),
  );
}

export class ProxyAuth {
  /** The nonces that we issued, the oldest first, each with the counts that it was used with. */
  private readonly nonces = new Map<string, Set<string>>();

  constructor(private readonly authPlan: ProxyAuthPlan) {}

  /** Throws a 407 with a challenge, unless the request has a valid login. */
  authenticate(request: IncomingMessage): void {
    const [, scheme = '', rest = ''] =
      /^(\w+) +(.*)$/.exec(request.headers['proxy-authorization'] ?? '') ?? [];
    let verdict: 'good' | 'stale' | 'bad' = 'bad';
    if (scheme.toLowerCase() === this.authPlan.scheme) {
      verdict = this.authPlan.scheme === 'basic' ? this.basic(rest) : this.digest(rest, request);
    }
    if (verdict === 'good') return;
    const headers = this.challenges(verdict).map((text): Header => ['Proxy-Authenticate', text]);
    throw new Rejection(407, 'this proxy needs a user name and password', headers);
  }

  private basic(encoded: string): 'good' | 'bad' {
    const [user = '', ...rest] = Buffer.from(encoded, 'base64').toString().split(':');
    return acceptsLogin(this.authPlan, { user, password: rest.join(':') }) ? 'good' : 'bad';
  }

  private digest(
    text: string,
    { method = '', url = '' }: IncomingMessage,
  ): 'good' | 'stale' | 'bad' {
    const pairs = [...text.matchAll(/\b(\w+)=(?:"([^"]*)"|([^\s,]*))/g)];
    const fields = new Map(pairs.map(([, key, quoted, plain]) => [key, quoted ?? plain]));
    const field = (key: string): string => fields.get(key) ?? '';
    const digest = field('algorithm').toUpperCase() === ALGORITHMS.sha256 ? 'sha256' : 'md5';
    const secret = secretOf(this.authPlan, field('username'), digest);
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
    const { authPlan, nonces } = this;
    if (authPlan.scheme === 'basic') return [`Basic realm="${authPlan.realm}", charset="UTF-8"`];
    const nonce = randomBytes(18).toString('base64url');
    const [oldest = ''] = nonces.set(nonce, new Set()).keys();
    if (nonces.size > MAX_NONCES) nonces.delete(oldest);
    // A client takes the first algorithm that it knows, so SHA-256 must work for every user.
    const suitsAll = (digest: Digest): boolean =>
      [...authPlan.accounts.keys()].every((user) => secretOf(authPlan, user, digest));
    const common = `realm="${authPlan.realm}", nonce="${nonce}", qop="auth"`;
    const stale = verdict === 'stale' ? ', stale=true' : '';
    return DIGESTS.filter((digest) => digest === 'md5' || suitsAll(digest)).map(
      (digest) => `Digest ${common}, algorithm=${ALGORITHMS[digest]}${stale}`,
    );
  }
}
