import type { IncomingMessage, ServerResponse } from 'node:http';
import { readBody } from '../server/bodies.js';
import { HttpError } from '../api/index.js';
import type { RequestTarget } from '../server/request-target.js';
import type { SessionCookie } from './cookie.js';
import { sendLoginPage } from './login-page.js';
import { TooManyGuesses, type Logins } from './logins.js';

/** Large enough for the longest password with every character escaped. */
const MAX_FORM_BYTES = 16 * 1024;

async function readForm(request: IncomingMessage): Promise<URLSearchParams> {
  const body = await readBody(request, MAX_FORM_BYTES, 'That is too long for a password.');
  return new URLSearchParams(body.toString('latin1'));
}

/** The page to open after logging in. Anything but a plain path inside the console becomes ''. */
export function nextPath(next: string): string {
  return /^[\w-]{1,64}(\/([\w-][\w.-]{0,127})?)?$/.test(next) ? next : '';
}

/** Serves /login, which needs no credentials. */
export async function serveLogin(
  { logins, cookie }: { logins: Logins; cookie: SessionCookie },
  { base, query }: RequestTarget,
  response: ServerResponse,
): Promise<void> {
  const request = response.req;
  const key = request.method === 'GET' ? query.get('key') : null;
  try {
    if (request.method === 'POST') {
      const password = (await readForm(request)).get('password') ?? '';
      const address = request.socket.remoteAddress ?? '';
      cookie.write(response, base, await logins.withPassword(password, address));
    } else if (logins.resume(cookie.read(request), response) === undefined) {
      if (key === null) {
        sendLoginPage(response, 200);
        return;
      }
      cookie.write(response, base, await logins.withLink(key));
    }
    response.writeHead(303, { Location: base + nextPath(query.get('next') ?? '') }).end();
  } catch (error) {
    if (!(error instanceof HttpError)) throw error;
    if (error instanceof TooManyGuesses) response.setHeader('Retry-After', error.seconds);
    response.setHeader('Connection', 'close');
    sendLoginPage(response, error.status, error.message);
  }
}
