import type { ServerResponse } from 'node:http';
import { withDeadline } from '../../../core/api/index.js';
import type { Disposable, Extensions, Logger } from '../../../core/api/index.js';
import type { Saver, Scheduler, Settings } from '../../../core/api/index.js';
import { SessionCookie } from '../access/cookie.js';
import { AccessControl } from '../access/access-control.js';
import { Logins } from '../access/logins.js';
import { credentialCheck, loadToken, newSecret } from '../access/token.js';
import type { ConsoleContact } from '../access/contact.js';
import { ApiRoutes, ConsoleAddress, HttpError } from '../api/index.js';
import { settings } from '../settings.js';
import { watchWebapps } from '../webapps/watch-webapps.js';
import { ApiTable } from './api-table.js';
import { publishContact } from './contact-file.js';
import { sendError } from './errors.js';
import { listen } from './listener.js';
import { ownRoutes } from './own-routes.js';
import { servePage } from './pages.js';
import { locate } from './request-target.js';
import { Webapps } from './webapps.js';

export interface ConsoleContext {
  home: string;
  config: Settings;
  extensions: Extensions;
  scheduler: Scheduler;
  log: Logger;
  saver: Saver;
}

const ROUTES_LIMIT_MS = 15_000;

/** The default headers of every response. A webapp may replace any of them. */
const HEADERS = new Map([
  ['Cache-Control', 'no-store'],
  ['Content-Security-Policy', "default-src 'self'; base-uri 'none'; frame-ancestors 'self'"],
  ['Cross-Origin-Resource-Policy', 'same-origin'],
  ['Referrer-Policy', 'same-origin'],
  ['X-Content-Type-Options', 'nosniff'],
]);

/** The running console: its HTTP listener, access control, API, webapps and pages. */
export class ConsoleServer {
  private readonly api: ApiTable;
  private readonly webapps: Webapps;
  /** What `open` has set up. `close` disposes these in reverse order. */
  private readonly steps: Disposable[] = [];

  constructor(private readonly context: ConsoleContext) {
    const { log, scheduler } = context;
    const late = `they were not ready within ${ROUTES_LIMIT_MS / 1000} s`;
    this.api = new ApiTable(log, (work) => withDeadline(scheduler, ROUTES_LIMIT_MS, late, work));
    this.webapps = new Webapps(log);
  }

  async open(): Promise<void> {
    const { home, config, extensions, scheduler, log, saver } = this.context;
    const [key, instance] = [newSecret(), newSecret()];
    const logins = new Logins(home, scheduler, log, saver);
    const access = this.createAccessControl([await loadToken(home, saver), key], logins);
    await logins.load();
    const listener = await listen(this.context, (_request, response) => {
      this.serve(access, response).catch((error: unknown) => sendError(response, error));
    });
    const { url, certificate } = listener;
    this.steps.push(logins, listener);
    this.steps.push(
      this.api.add(
        ownRoutes(
          { home, instance },
          () => this.api.document(),
          () => this.webapps.names(),
        ),
      ),
      extensions.watch(ApiRoutes, (routes) => this.api.add(routes)),
      watchWebapps(this.context, (webapp) => this.webapps.add(webapp)),
    );
    const contact: ConsoleContact = { version: 1, url, key, instance, certificate };
    this.steps.push(await publishContact(this.context, contact));
    // This comes last, so that a start which fails does not store a password that nobody has seen.
    const made = await logins.ensurePassword();
    const login = new URL(`${config.get(settings.basePath)}login`, url).href;
    const firstLogin = made && { password: made.password, link: `${login}?key=${made.key}` };
    this.steps.push(extensions.contribute(ConsoleAddress, { url, firstLogin }));
  }

  async close(): Promise<void> {
    const step = this.steps.pop();
    if (!step) return;
    try {
      await step.dispose();
    } finally {
      await this.close();
    }
  }

  private createAccessControl(secrets: string[], logins: Logins): AccessControl {
    const { home, config, scheduler, log } = this.context;
    return new AccessControl({
      accepts: credentialCheck(secrets),
      allowedHosts: () => [
        config.get(settings.host).toLowerCase(),
        ...config.get(settings.allowedHosts),
      ],
      webapps: () => this.webapps.names(),
      admits: (path) => this.webapps.admits(path),
      logins,
      cookie: new SessionCookie(home),
      scheduler,
      log,
    });
  }

  private async serve(access: AccessControl, response: ServerResponse): Promise<void> {
    const request = response.req;
    response.setHeaders(HEADERS);
    const target = locate(request, this.context.config.get(settings.basePath));
    const caller = await access.admit(target, response);
    if (!caller) return;
    if (target.path.startsWith('/api/')) return this.api.dispatch(request, response);
    if (this.webapps.dispatch(request, response)) return;
    if (await servePage(target, caller.csrfToken, response)) return;
    throw new HttpError(404, 'nothing is mounted at this path');
  }
}
