import { hostScope, ipAddress, isPort } from '../../snark/api/index.js';
import type { DatagramChannel, DatagramUser, PeerAddress } from '../../snark/api/index.js';
import { remoteOf } from '../tcp/connection.js';
import type { ProxyServer } from './proxy-server.js';
import { associate, datagramHeader, unwrapDatagram } from './socks5.js';

const KEEP_ALIVE_MS = 30_000;

/** A SOCKS5 UDP association, which sends datagrams through the proxy. */
export interface Association {
  send(message: Uint8Array, to: PeerAddress): void;
  close(): void;
}

export interface AssociationUser {
  message: DatagramUser['message'];
  /** Called once, unless `close` came first. */
  ended(reason: Error): void;
}

/** A proxy may give no address for its relay, or one that is valid only behind its own NAT. */
export const relayOf = (named: PeerAddress, proxyHost: string): PeerAddress =>
  hostScope(named.host) === hostScope(proxyHost) ? named : ipAddress(proxyHost, named.port);

export async function openAssociation(
  server: ProxyServer,
  user: AssociationUser,
): Promise<Association> {
  const [control, named] = await server.withTimeout(new AbortController(), (signal) =>
    server.ask(signal, (socket) => associate(socket, server.url.login)),
  );
  let open = false;
  const end = (reason: Error): void => {
    if (!open) return;
    close();
    server.scheduleProbe();
    user.ended(reason);
  };
  const opening = async (): Promise<DatagramChannel> => {
    if (!isPort(named.port)) throw new Error('the proxy names no port for datagrams');
    return server.direct.openDatagrams(relayOf(named, remoteOf(control).host), {
      error: end,
      message(bytes) {
        const datagram = unwrapDatagram(bytes);
        if (datagram) user.message(datagram.message, datagram.from);
      },
    });
  };
  const channel = await opening().catch((error: unknown) => {
    control.destroy();
    throw error;
  });
  function close(): void {
    open = false;
    control.destroy();
    channel.close();
  }
  const ended = new Error('the proxy stopped passing datagrams');
  if (control.destroyed) {
    close();
    throw ended;
  }
  open = true;
  // The association ends with this idle connection, so keep-alives stop a NAT from dropping it.
  control.setKeepAlive(true, KEEP_ALIVE_MS).resume();
  control.on('close', () => end(ended));

  let last: { to: PeerAddress; header: Buffer } | undefined;
  return {
    close,
    send(message, to) {
      if (last?.to !== to) last = { to, header: datagramHeader(to) };
      channel.send(Buffer.concat([last.header, message]));
    },
  };
}
