import type { IncomingMessage, ServerResponse } from 'node:http';
import { parseCookie, stringifySetCookie } from 'cookie';
import { SESSION_SECONDS } from './sessions.js';
import { fingerprint } from './token.js';

/**
 * The token that the console's page sends to prove that a request is its own. It is useless without
 * the cookie.
 */
export const csrfToken = (secret: string): string => fingerprint(`csrf ${secret}`);

export class SessionCookie {
  private readonly name: string;

  constructor(home: string) {
    // Cookies ignore ports, so two routers on one machine need different names.
    this.name = `session-${fingerprint(home).slice(0, 8)}`;
  }

  /** A browser may hold one session cookie for each base path that it has reached the console by. */
  read({ headers }: IncomingMessage): string[] {
    // Given the whole header, parseCookie would keep only the first cookie of each name.
    return (headers.cookie ?? '').split(';').flatMap((pair) => parseCookie(pair)[this.name] ?? []);
  }

  /** An empty secret deletes the cookie. */
  write(response: ServerResponse, base: string, secret: string): void {
    const { socket, headers } = response.req;
    const cookie = stringifySetCookie(this.name, secret, {
      path: base,
      maxAge: secret ? SESSION_SECONDS : 0,
      httpOnly: true,
      sameSite: 'lax',
      secure: 'encrypted' in socket || headers['x-forwarded-proto'] === 'https',
    });
    response.setHeader('Set-Cookie', cookie);
  }
}
