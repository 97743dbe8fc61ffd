import { unescape } from 'node:querystring';
import { formatAddress, ipAddress, isPort } from '../../snark/api/index.js';

/** RFC 1929 stores the length of the user name, and of the password, in one byte. */
const MAX_LOGIN_BYTES = 255;

export interface ProxyLogin {
  user: string;
  password: string;
}

export interface ProxyUrl {
  kind: 'socks5' | 'http';
  host: string;
  port: number;
  login: ProxyLogin | undefined;
  /** For messages: `the SOCKS5 proxy 10.0.0.1:1080`. */
  label: string;
}

const FORM = /^(socks5h?|http):\/\/(?:([^:]*)(?::(.*))?@)?(\[[\da-f:.]+\]|[\w.-]+)(?::(\d+))?\/?$/i;

/** Its errors quote nothing, since any part of a mistyped URL may be the password. */
export function parseProxyUrl(text: string): ProxyUrl | undefined {
  if (text === '') return undefined;
  const [, scheme, user, password = '', name = '', digits] = FORM.exec(text) ?? [];
  if (!scheme) throw new Error('give socks5://[USER:PASSWORD@]HOST:PORT, or the same with http://');
  // Code that hides the password in a URL must be able to tell where it ends.
  if (/[\s"/?#\\]/.test(`${user ?? ''}${password}`)) {
    throw new Error(
      'in a user name or password, write a space as %20, # as %23, / as %2F, and so on',
    );
  }
  const kind = scheme.toLowerCase() === 'http' ? 'http' : 'socks5';
  const { host, port } = ipAddress(name, Number(digits ?? (kind === 'http' ? 80 : 1080)));
  if (!isPort(port)) throw new Error('give a port from 1 to 65535');
  const login = user ? { user: unescape(user), password: unescape(password) } : undefined;
  if (Object.values(login ?? {}).some((part) => Buffer.byteLength(part) > MAX_LOGIN_BYTES)) {
    throw new Error(`give a user name and password of at most ${MAX_LOGIN_BYTES} bytes each`);
  }
  const label = `the ${kind.toUpperCase()} proxy ${formatAddress({ host, port })}`;
  return { kind, host, port, login, label };
}
