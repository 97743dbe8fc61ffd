// The local ports to which the I2P router forwards streams and datagrams. Other hosts are refused.
import { createSocket, type Socket as UdpSocket } from 'node:dgram';
import { once } from 'node:events';
import { isIP, type AddressInfo, type Socket } from 'node:net';
import { hostScope, ipAddress } from '../../snark/api/index.js';
import { remoteHost, type SamStream } from '../api/index.js';
import type { Bridge } from './bridge.js';
import { parseSender, readLine, type SamFields } from './line.js';

const MAX_INCOMING_STREAMS = 2048;
const SENDER_LIMIT_MS = 30_000;

/** On loopback, the I2P router connects from our own address, whichever one it listens on. */
const isI2pRouter = (bridge: Bridge, host: string): boolean =>
  host === bridge.address.host || (host === bridge.localHost && hostScope(host) === 'loopback');

/** Resolves to the SAM fields that tell the I2P router where to forward streams. */
export async function listenForStreams(
  bridge: Bridge,
  accept: (stream: SamStream) => void,
): Promise<SamFields> {
  async function admit(socket: Socket): Promise<void> {
    bridge.own(socket, () => socket.destroy());
    const limit = bridge.scheduler.after(SENDER_LIMIT_MS, () => void socket.destroy());
    const sender = parseSender(await readLine(socket).finally(() => limit.cancel()));
    if (sender) accept({ peer: sender.from, port: sender.toPort, socket });
    else socket.destroy();
  }
  const server = await bridge.sockets.listen(bridge.localHost, 0, (socket) => {
    if (isI2pRouter(bridge, remoteHost(socket))) admit(socket).catch(() => socket.destroy());
    else socket.destroy();
  });
  server.maxConnections = MAX_INCOMING_STREAMS;
  bridge.own(server, () => server.close());
  return { PORT: (server.address() as AddressInfo).port, HOST: bridge.localHost };
}

export async function listenForDatagrams(
  bridge: Bridge,
  receive: (packet: Buffer) => void,
): Promise<{ socket: UdpSocket; fields: SamFields }> {
  const socket = createSocket(isIP(bridge.localHost) === 6 ? 'udp6' : 'udp4', (packet, from) => {
    if (isI2pRouter(bridge, ipAddress(from.address, 0).host)) receive(packet);
  });
  socket.on('error', () => undefined);
  await once(socket.bind(0, bridge.localHost), 'listening');
  bridge.own(socket, () => socket.close());
  return { socket, fields: { PORT: socket.address().port, HOST: bridge.localHost } };
}
