import type { IncomingHttpHeaders, ServerResponse } from 'node:http';
import type { Logger, Scheduler } from '../../../core/api/index.js';
import { HttpError, type Webapp } from '../api/index.js';
import type { Place } from '../server/place.js';
import { csrfToken, type SessionCookie } from './cookie.js';
import { nextPath, serveLogin } from './login-route.js';
import { TooManyGuesses, type Logins } from './logins.js';
import { isAllowedHost, isCrossSite } from './origin.js';
import { refuse } from './refusal.js';
import { Throttle } from './throttle.js';
import { basicPassword, fingerprint } from './token.js';

const THROTTLED_DELAY_MS = 1000;
const BASIC = 'Basic realm="console", charset="UTF-8"';

export interface GateOptions {
  accepts: (authorization: string) => boolean;
  allowedHosts: () => readonly string[];
  webapps: () => readonly string[];
  admits: (path: string) => Webapp['admits'];
  logins: Logins;
  cookie: SessionCookie;
  scheduler: Scheduler;
  log: Logger;
}

export interface Visitor {
  /** Empty for one who came with the token. */
  csrfToken: string;
}

/** Every request passes here before it is routed, so a refusal is the same for all paths. */
export class Gate {
  private readonly throttle = new Throttle();

  constructor(private readonly options: GateOptions) {}

  /** Answers the request itself unless it resolves to a visitor. */
  async admit(place: Place, response: ServerResponse): Promise<Visitor | undefined> {
    const request = response.req;
    const { logins, cookie } = this.options;
    const { host = '', authorization } = request.headers;
    const allowed = this.options.allowedHosts();
    const admits = this.options.admits(place.path);
    if (!isAllowedHost(host, allowed)) {
      this.refuse(response, 403, 'this host name is not allowed; add it to console.allowedHosts');
    } else if (isCrossSite(request, allowed)) {
      this.refuse(response, 403, 'requests from other sites are not allowed');
    } else if (place.path === '/login') {
      await serveLogin(this.options, place, response);
    } else if (admits === 'anyone') {
      return { csrfToken: '' };
    } else if (authorization !== undefined && this.options.accepts(authorization)) {
      // Even from a throttled address: a token is too long to guess, and a proxy's users share one.
      return { csrfToken: '' };
    } else {
      // An Authorization header beside a cookie may be meant for a proxy in front of us.
      const secret = logins.resume(cookie.read(request), response);
      if (secret !== undefined) return this.admitBrowser(secret, place, response);
      if (admits === 'password') return this.admitProgram(response);
      this.turnAway(place, response);
    }
    return undefined;
  }

  private async admitBrowser(secret: string, place: Place, response: ServerResponse) {
    const { method = '', headers } = response.req;
    const visitor = { csrfToken: csrfToken(secret) };
    const hasToken =
      fingerprint(String(headers['x-csrf-token'])) === fingerprint(visitor.csrfToken);
    if (!['GET', 'HEAD'].includes(method) && !hasToken && !this.isFromWebapp(headers, place)) {
      this.refuse(response, 403, 'the X-CSRF-Token header is missing or wrong; reload the page');
    } else if (method === 'POST' && place.path === '/logout') {
      await this.options.logins.logOut(secret, response);
      this.options.cookie.write(response, place.base, '');
      response.writeHead(204).end();
    } else {
      return visitor;
    }
    return undefined;
  }

  private async admitProgram(response: ServerResponse): Promise<Visitor | undefined> {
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

  /** A plugin's page has no token, so the browser vouches for it. The origin is known to be ours. */
  private isFromWebapp({ origin, referer = '' }: IncomingHttpHeaders, { base }: Place): boolean {
    if (origin === undefined) return false;
    return this.options.webapps().some((name) => referer.startsWith(`${origin}${base}${name}/`));
  }

  private turnAway({ base, path }: Place, response: ServerResponse): void {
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
    // Players wait to be asked for Basic. A browser would put its own dialog over the page.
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
