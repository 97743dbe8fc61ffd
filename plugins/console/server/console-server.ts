import type { ServerResponse } from 'node:http';
import { withDeadline } from '../../../core/api/index.js';
import type { Disposable, Extensions, Logger } from '../../../core/api/index.js';
import type { Saver, Scheduler, Settings } from '../../../core/api/index.js';
import { SessionCookie } from '../access/cookie.js';
import { Gate } from '../access/gate.js';
import { Logins } from '../access/logins.js';
import { credentialCheck, loadToken, newSecret } from '../access/token.js';
import type { Contact } from '../access/contact.js';
import { ApiRoutes, ConsoleAddress, HttpError } from '../api/index.js';
import { settings } from '../settings.js';
import { watchWebapps } from '../webapps/switch.js';
import { ApiTable } from './api-table.js';
import { publishContact } from './contact-file.js';
import { sendError } from './errors.js';
import { listen } from './listener.js';
import { ownRoutes } from './own-routes.js';
import { servePage } from './pages.js';
import { locate } from './place.js';
import { Webapps } from './webapps.js';

export interface Surroundings {
  home: string;
  config: Settings;
  extensions: Extensions;
  scheduler: Scheduler;
  log: Logger;
  saver: Saver;
}

const ROUTES_LIMIT_MS = 15_000;

/** A webapp may replace any of them. */
const HEADERS = new Map([
  ['Cache-Control', 'no-store'],
  ['Content-Security-Policy', "default-src 'self'; base-uri 'none'; frame-ancestors 'self'"],
  ['Cross-Origin-Resource-Policy', 'same-origin'],
  ['Referrer-Policy', 'same-origin'],
  ['X-Content-Type-Options', 'nosniff'],
]);

/** One run of the console: the listener, and what is behind its gate. */
export class ConsoleServer {
  private readonly api: ApiTable;
  private readonly webapps: Webapps;
  /** Undone from the last to the first. */
  private readonly steps: Disposable[] = [];

  constructor(private readonly around: Surroundings) {
    const { log, scheduler } = around;
    const late = `they were not ready within ${ROUTES_LIMIT_MS / 1000} s`;
    this.api = new ApiTable(log, (work) => withDeadline(scheduler, ROUTES_LIMIT_MS, late, work));
    this.webapps = new Webapps(log);
  }

  async open(): Promise<void> {
    const { home, config, extensions, scheduler, log, saver } = this.around;
    const [key, instance] = [newSecret(), newSecret()];
    const logins = new Logins(home, scheduler, log, saver);
    const gate = this.gateFor([await loadToken(home, saver), key], logins);
    await logins.load();
    const listener = await listen(this.around, (_request, response) => {
      this.serve(gate, response).catch((error: unknown) => sendError(response, error));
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
      watchWebapps(this.around, (webapp) => this.webapps.add(webapp)),
    );
    const contact: Contact = { version: 1, url, key, instance, certificate };
    this.steps.push(await publishContact(this.around, contact));
    // Last, so that a start which fails does not leave a password that nobody has seen.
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

  private gateFor(secrets: string[], logins: Logins): Gate {
    const { home, config, scheduler, log } = this.around;
    return new Gate({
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

  private async serve(gate: Gate, response: ServerResponse): Promise<void> {
    const request = response.req;
    response.setHeaders(HEADERS);
    const place = locate(request, this.around.config.get(settings.basePath));
    const visitor = await gate.admit(place, response);
    if (!visitor) return;
    if (place.path.startsWith('/api/')) return this.api.dispatch(request, response);
    if (this.webapps.dispatch(request, response)) return;
    if (await servePage(place, visitor.csrfToken, response)) return;
    throw new HttpError(404, 'nothing is mounted at this path');
  }
}
