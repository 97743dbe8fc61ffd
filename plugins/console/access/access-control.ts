import type { IncomingHttpHeaders, ServerResponse } from 'node:http';
import type { Logger, Scheduler } from '../../../core/api/index.js';
import { HttpError, type Webapp } from '../api/index.js';
import type { RequestTarget } from '../server/request-target.js';
import { csrfToken, type SessionCookie } from './cookie.js';
import { nextPath, serveLogin } from './login-route.js';
import { TooManyGuesses, type Logins } from './logins.js';
import { isAllowedHost, isCrossSite } from './origin.js';
import { refuse } from './refusal.js';
import { FailureLimiter } from './throttle.js';
import { basicPassword, fingerprint } from './token.js';

const THROTTLED_DELAY_MS = 1000;
const BASIC = 'Basic realm="console", charset="UTF-8"';

export interface AccessOptions {
  accepts: (authorization: string) => boolean;
  allowedHosts: () => readonly string[];
  webapps: () => readonly string[];
  admits: (path: string) => Webapp['admits'];
  logins: Logins;
  cookie: SessionCookie;
  scheduler: Scheduler;
  log: Logger;
}

export interface Caller {
  /** Empty unless the request was authenticated by a session cookie. */
  csrfToken: string;
}

/** Authenticates each request before it is routed, so that a refusal is the same for all paths. */
export class AccessControl {
  private readonly throttle = new FailureLimiter();

  constructor(private readonly options: AccessOptions) {}

  /** Resolves to the caller if the request may go on. Otherwise it answers the request itself. */
  async admit(target: RequestTarget, response: ServerResponse): Promise<Caller | undefined> {
    const request = response.req;
    const { logins, cookie } = this.options;
    const { host = '', authorization } = request.headers;
    const allowed = this.options.allowedHosts();
    const admits = this.options.admits(target.path);
    if (!isAllowedHost(host, allowed)) {
      this.refuse(response, 403, 'this host name is not allowed; add it to console.allowedHosts');
    } else if (isCrossSite(request, allowed)) {
      this.refuse(response, 403, 'requests from other sites are not allowed');
    } else if (target.path === '/login') {
      await serveLogin(this.options, target, response);
    } else if (admits === 'anyone') {
      return { csrfToken: '' };
    } else if (authorization !== undefined && this.options.accepts(authorization)) {
      // The right token works even from a throttled address: it is too long to guess, and all the
      // users of a proxy share one address.
      return { csrfToken: '' };
    } else {
      // An Authorization header beside a cookie may be meant for a proxy in front of us.
      const secret = logins.resume(cookie.read(request), response);
      if (secret !== undefined) return this.admitBrowser(secret, target, response);
      if (admits === 'password') return this.admitBasicPassword(response);
      this.rejectUnauthenticated(target, response);
    }
    return undefined;
  }

  private async admitBrowser(secret: string, target: RequestTarget, response: ServerResponse) {
    const { method = '', headers } = response.req;
    const caller = { csrfToken: csrfToken(secret) };
    const hasToken = fingerprint(String(headers['x-csrf-token'])) === fingerprint(caller.csrfToken);
    if (!['GET', 'HEAD'].includes(method) && !hasToken && !this.isFromWebapp(headers, target)) {
      this.refuse(response, 403, 'the X-CSRF-Token header is missing or wrong; reload the page');
    } else if (method === 'POST' && target.path === '/logout') {
      await this.options.logins.logOut(secret, response);
      this.options.cookie.write(response, target.base, '');
      response.writeHead(204).end();
    } else {
      return caller;
    }
    return undefined;
  }

  private async admitBasicPassword(response: ServerResponse): Promise<Caller | undefined> {
    const { accepts, logins } = this.options;
    const { headers, socket } = response.req;
    const password = basicPassword(headers.authorization);
    try {
      if (password === undefined) throw new HttpError(401, 'credentials are missing or wrong');
      if (!accepts(`Bearer ${password}`))
        await logins.checkBasic(password, socket.remoteAddress ?? '');
      return { csrfToken: '' };
    } catch (error) {
      if (!(error instanceof HttpError)) throw error;
      if (error instanceof TooManyGuesses) response.setHeader('Retry-After', error.seconds);
      else response.setHeader('WWW-Authenticate', BASIC);
      this.refuse(response, error.status, error.message);
      return undefined;
    }
  }

  /**
   * Whether the Referer shows that a request comes from a plugin's page, which has no CSRF token.
   * The Origin header has already been checked.
   */
  private isFromWebapp(
    { origin, referer = '' }: IncomingHttpHeaders,
    { base }: RequestTarget,
  ): boolean {
    if (origin === undefined) return false;
    return this.options.webapps().some((name) => referer.startsWith(`${origin}${base}${name}/`));
  }

  private rejectUnauthenticated({ base, path }: RequestTarget, response: ServerResponse): void {
    const { method, headers, socket } = response.req;
    if (method === 'GET' && headers.accept?.includes('text/html')) {
      const next = nextPath(path.slice(1));
      response.writeHead(303, { Location: `${base}login${next && `?next=${next}`}` }).end();
    } else if (headers.authorization === undefined) {
      this.challenge(response);
    } else {
      this.onFailure(socket.remoteAddress ?? '', response);
    }
  }

  private refuse(response: ServerResponse, status: number, message: string): void {
    refuse(response, new HttpError(status, message), this.options.scheduler);
  }

  private challenge(response: ServerResponse): void {
    // Media players send credentials only after a Basic challenge. A browser gets a Bearer
    // challenge, because Basic would make it open its own login dialog.
    const isBrowser = response.req.headers['user-agent']?.startsWith('Mozilla/');
    const scheme = isBrowser ? 'Bearer realm="console"' : BASIC;
    response.setHeader('WWW-Authenticate', scheme);
    this.refuse(response, 401, 'credentials are missing or wrong');
  }

  private onFailure(address: string, response: ServerResponse): void {
    const { scheduler, log } = this.options;
    const waitMs = this.throttle.fail(address, scheduler.now());
    if (waitMs === 0) {
      log.warn(`wrong credentials from ${address}`);
      this.challenge(response);
      return;
    }
    const delay = scheduler.after(THROTTLED_DELAY_MS, () => {
      response.setHeader('Retry-After', Math.ceil(waitMs / 1000));
      this.refuse(response, 429, 'too many wrong credentials');
    });
    response.once('close', () => delay.cancel());
  }
}
