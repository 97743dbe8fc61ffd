import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { AddressInfo, Socket } from 'node:net';
import { createSecureContext } from 'node:tls';
import { describeError, expandPath, failure, readFileLimited } from '../../../core/api/index.js';
import type { Disposable, Logger, Setting, Settings } from '../../../core/api/index.js';
import { formatAddress } from '../../snark/api/index.js';
import { settings } from '../settings.js';

const MAX_CONNECTIONS = 1000;
const MAX_PEM_BYTES = 1024 * 1024;
const LIMITS = {
  headersTimeout: 20_000,
  handshakeTimeout: 20_000,
  // A request fails if it is sent just as the server closes an idle connection. Most clients and
  // proxies close theirs within a minute, so with this timeout they close first.
  keepAliveTimeout: 75_000,
};
const LOOPBACK_FOR: Record<string, string> = { '0.0.0.0': '127.0.0.1', '::': '::1' };

export interface HttpListener extends Disposable {
  /** The listener's URL as reached from this machine. */
  url: string;
  /** The SHA-256 fingerprint of its certificate, if it has one. */
  certificate: string | undefined;
}

async function readTls(home: string, config: Settings) {
  const { tlsCert, tlsKey } = settings;
  if (!config.get(tlsCert) && !config.get(tlsKey)) return undefined;
  const read = async (setting: Setting<string>): Promise<Buffer> => {
    if (!config.get(setting)) throw new Error(`TLS needs ${setting.key} too; set both, or neither`);
    const path = expandPath(config.get(setting), home);
    return readFileLimited(path, MAX_PEM_BYTES).catch((error: unknown) => {
      throw failure(`cannot read ${path}, which is ${setting.key}`, error);
    });
  };
  const pair = { cert: await read(tlsCert), key: await read(tlsKey) };
  try {
    createSecureContext(pair);
    return { pair, fingerprint: new X509Certificate(pair.cert).fingerprint256 };
  } catch (cause) {
    const advice = 'give a PEM certificate and its own key, without a passphrase';
    throw new Error(`${tlsCert.key} and ${tlsKey.key} cannot be used; ${advice}`, { cause });
  }
}

export async function listen(
  { home, config, log }: { home: string; config: Settings; log: Logger },
  onRequest: RequestListener,
): Promise<HttpListener> {
  const tls = await readTls(home, config);
  const server = tls
    ? createTlsServer({ ...LIMITS, ...tls.pair }, onRequest)
    : createServer(LIMITS, onRequest);
  server.maxConnections = MAX_CONNECTIONS;
  // Sockets are tracked here, because `closeAllConnections` misses those still in their TLS
  // handshake.
  const sockets = new Set<Socket>();
  server.on('connection', (socket: Socket) => {
    sockets.add(socket.once('close', () => sockets.delete(socket)));
  });
  const host = config.get(settings.host).replace(/^\[(.+)\]$/, '$1');
  const wanted = { host, port: config.get(settings.port) };
  await once(server.listen(wanted), 'listening').catch((cause: unknown) => {
    const problem = `cannot listen on ${formatAddress(wanted)}: ${describeError(cause)}`;
    throw new Error(`${problem}; change console.host or console.port`, { cause });
  });
  server.on('error', (error) => log.error('cannot accept a connection', error));
  const { address, port } = server.address() as AddressInfo;
  const reached = formatAddress({ host: LOOPBACK_FOR[address] ?? address, port });
  return {
    url: `${tls ? 'https' : 'http'}://${reached}/`,
    certificate: tls?.fingerprint,
    async dispose() {
      const closed = new Promise((resolve) => server.close(resolve));
      for (const socket of sockets) socket.destroy();
      await closed;
    },
  };
}
