import type { Duplex } from 'node:stream';
import { readMessage } from '../../../core/api/index.js';
import type { PeerAddress } from '../../snark/api/index.js';
import type { ProxyLogin } from './url.js';

/** The proxy itself does not work, as opposed to being unable to reach one host. */
export class ProxyFault extends Error {
  constructor(
    /** Shown after the proxy's name, as in `refuses the password`. */
    message: string,
    readonly advice: string,
  ) {
    super(message);
  }
}

/** The proxy works, but has refused this request. */
export class ProxyRefusal extends Error {}

export class ProxyHungUp extends Error {}

export const wrongProtocol = (name: string): ProxyFault =>
  new ProxyFault(`does not speak ${name}`, 'check the scheme and port in net.proxy');

export const loginRefused = (login: ProxyLogin | undefined): ProxyFault =>
  login
    ? new ProxyFault('refuses the user name or password', 'correct them in net.proxy')
    : new ProxyFault('wants a user name and password', 'add them to net.proxy');

/** The handshake of one kind of proxy, on a new connection to it. */
export interface ProxyProtocol {
  /** Resolves once the proxy has shown that it works and accepts our login. */
  probe(stream: Duplex, login: ProxyLogin | undefined): Promise<void>;
  /** Resolves once the stream leads to the target. */
  connect(stream: Duplex, login: ProxyLogin | undefined, target: PeerAddress): Promise<void>;
}

/** Like `readMessage`, but throws ProxyHungUp if the proxy closes the connection. */
export function readReply(
  stream: Duplex,
  measure: (bytes: Buffer) => number | undefined,
): Promise<Buffer> {
  return readMessage(stream, measure).catch((error: unknown) => {
    const hasAnswered = error instanceof ProxyFault || error instanceof ProxyRefusal;
    throw hasAnswered ? error : new ProxyHungUp('the proxy closed the connection');
  });
}
