import type { IncomingMessage, ServerResponse } from 'node:http';
import { extensionPoint } from '../../../core/api/index.js';

/** Pages under /NAME/, behind the console's authentication. */
export interface Webapp {
  /** Letters, digits, - and _. */
  readonly name: string;
  /**
   * Accepts more than a session or the token. `password` also accepts the console's password by
   * Basic authentication, under any user name, for programs that support nothing else. `anyone`
   * needs no credentials.
   */
  readonly admits?: 'password' | 'anyone';
  /** The webapp serves programs and has no page, so the console does not link to it. */
  readonly unlisted?: boolean;
  /**
   * `request.url` is the part after /NAME, so it starts with a slash. Use relative links: a proxy
   * may have put the console under a path. Responses still open when the webapp is withdrawn are
   * cut off.
   */
  handle(request: IncomingMessage, response: ServerResponse): void | Promise<void>;
}
export const Webapp = extensionPoint<Webapp>('console.Webapp');

/** Contributed by the console while it listens. */
export interface ConsoleAddress {
  /** The console's URL as reached from this machine, with a trailing slash. */
  readonly url: string;
  /**
   * Present only if the password has just been generated. Show both to the user, since neither is
   * stored.
   */
  readonly firstLogin?: { password: string; link: string };
}
export const ConsoleAddress = extensionPoint<ConsoleAddress>('console.ConsoleAddress');
