// RFC 9110, section 9.3.6.
import type { Duplex } from 'node:stream';
import { formatAddress } from '../../snark/api/index.js';
import { loginRefused, ProxyRefusal, readReply, wrongProtocol } from './protocol.js';
import type { ProxyProtocol } from './protocol.js';
import type { ProxyLogin } from './url.js';

const MAX_HEAD_BYTES = 16 * 1024;
const PREFIX = 'HTTP/1.';
/** A proxy checks the login before it finds that this name cannot exist. */
const NOWHERE = 'probe.invalid:443';

function headLength(bytes: Buffer): number | undefined {
  const text = bytes.toString('latin1', 0, MAX_HEAD_BYTES);
  const end = /\r?\n\r?\n/.exec(text);
  const isHttp = PREFIX.startsWith(text.slice(0, PREFIX.length));
  if (!isHttp || (!end && text.length === MAX_HEAD_BYTES)) throw wrongProtocol('HTTP');
  return end ? end.index + end[0].length : undefined;
}

/** Resolves to the status. The proxy's own words are left out, since they may quote the request. */
async function ask(
  stream: Duplex,
  login: ProxyLogin | undefined,
  authority: string,
): Promise<number> {
  const lines = [`CONNECT ${authority} HTTP/1.1`, `Host: ${authority}`];
  if (login) {
    const token = Buffer.from(`${login.user}:${login.password}`).toString('base64');
    lines.push(`Proxy-Authorization: Basic ${token}`);
  }
  stream.write(`${lines.join('\r\n')}\r\n\r\n`);
  const head = await readReply(stream, headLength);
  const status = Number(/^\S+ +(\d{3})\b/.exec(head.toString('latin1'))?.[1]);
  if (!status) throw wrongProtocol('HTTP');
  // Some proxies answer a wrong password with 401, as a web server would.
  if (status === 407 || status === 401) throw loginRefused(login);
  return status;
}

export const httpConnect: ProxyProtocol = {
  async probe(stream, login) {
    await ask(stream, login, NOWHERE);
  },
  async connect(stream, login, target) {
    const status = await ask(stream, login, formatAddress(target));
    if (status < 200 || status > 299) throw new ProxyRefusal(`the proxy answers: HTTP ${status}`);
  },
};
