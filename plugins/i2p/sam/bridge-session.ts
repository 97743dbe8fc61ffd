import { randomBytes } from 'node:crypto';
import type { Socket as UdpSocket } from 'node:dgram';
import type { Socket } from 'node:net';
import { encodeBase64, type DatagramRoute, type PrivateKey } from '../api/index.js';
import type { SamDatagramReceiver, SamStream } from '../api/index.js';
import type { Bridge } from './bridge.js';
import { ControlSocket } from './control-socket.js';
import { listenForDatagrams, listenForStreams } from './forwarding.js';
import { formatLine, parseSender, SamRefusal, type SamFields } from './line.js';

const MAX_DATAGRAM_BYTES = 31_744;
const MAX_QUEUED_DATAGRAMS = 1024;

export interface BridgeSessionOptions {
  key: PrivateKey;
  options: SamFields;
  /** Called once the I2P router has answered HELLO. */
  onHello(): void;
  /** Resolves when an I2P router without PRIMARY sessions may be given the key again. */
  waitForKey(): Promise<void>;
}

/**
 * Our destination as it exists on the I2P router, for as long as one Bridge lasts. Its streams,
 * signed datagrams and raw datagrams are three SAM sessions. They are subsessions of a PRIMARY
 * session if the I2P router supports that, and otherwise separate sessions with one key, which i2pd
 * joins. Closing one of those would break the others, so none is ever removed.
 */
export class BridgeSession {
  private udpSocket: UdpSocket | undefined;

  private constructor(
    readonly bridge: Bridge,
    readonly control: ControlSocket,
    private readonly id: string,
    /** The fields that each separate session is created with. Undefined if subsessions are used. */
    private readonly shared: SamFields | undefined,
  ) {}

  static async open(bridge: Bridge, plan: BridgeSessionOptions): Promise<BridgeSession> {
    const id = `boojum-${randomBytes(8).toString('hex')}`;
    const shared = { ...plan.options, DESTINATION: encodeBase64(plan.key.bytes) };
    const create = (fields: SamFields, on?: Socket): Promise<ControlSocket> =>
      ControlSocket.open(bridge, 'SESSION CREATE', { ...shared, ...fields }, on);
    let socket: Socket | undefined = await bridge.hello();
    plan.onHello();
    if (bridge.version >= 3.3) {
      const primary = await create({ STYLE: 'PRIMARY', ID: id }, socket).catch(ifStyleUnknown);
      if (primary) {
        await primary.ask('SESSION ADD', { STYLE: 'STREAM', ID: `${id}-stream` });
        return new BridgeSession(bridge, primary, id, undefined);
      }
      socket = undefined;
    }
    await plan.waitForKey();
    const control = await create({ STYLE: 'STREAM', ID: `${id}-stream` }, socket);
    return new BridgeSession(bridge, control, id, shared);
  }

  /** Whether separate sessions share the key, which in practice means that this is i2pd. */
  get sharesKey(): boolean {
    return this.shared !== undefined;
  }

  get carriesDatagrams(): boolean {
    return this.udpSocket !== undefined && !this.bridge.ended.aborted;
  }

  async connect(target: string, port: number, signal: AbortSignal): Promise<Socket> {
    const ports = this.bridge.hasPorts && port !== 0 && { TO_PORT: port };
    const fields = { ID: `${this.id}-stream`, DESTINATION: target, SILENT: 'false', ...ports };
    return (await this.bridge.command('STREAM CONNECT', fields, signal)).socket;
  }

  /** Uses STREAM FORWARD, because i2pd loses track of pending STREAM ACCEPTs. */
  async addListener(accept: (stream: SamStream) => void): Promise<void> {
    const address = await listenForStreams(this.bridge, accept);
    const fields = { ID: `${this.id}-stream`, ...address, SILENT: 'false' };
    await ControlSocket.open(this.bridge, 'STREAM FORWARD', fields);
  }

  /** Each style has its own UDP port, or a raw datagram could pose as a signed one. */
  async addDatagrams(receiver: SamDatagramReceiver): Promise<void> {
    const signed = await listenForDatagrams(this.bridge, (packet) => {
      const end = packet.indexOf('\n');
      const sender = parseSender(packet.toString('latin1', 0, Math.max(0, end)));
      if (sender) receiver.signed(packet.subarray(end + 1), sender.from, sender.fromPort);
    });
    const raw = await listenForDatagrams(this.bridge, (packet) => receiver.raw(packet));
    await this.add({ STYLE: 'DATAGRAM', ID: `${this.id}-signed`, ...signed.fields });
    await this.add({ STYLE: 'RAW', ID: `${this.id}-raw`, ...raw.fields });
    this.udpSocket = signed.socket;
  }

  send(message: Uint8Array, { style, to, fromPort, toPort }: DatagramRoute): boolean {
    const { udpSocket, bridge } = this;
    if (!udpSocket || bridge.ended.aborted) return false;
    if (message.length === 0 || message.length > MAX_DATAGRAM_BYTES) return false;
    if (udpSocket.getSendQueueCount() >= MAX_QUEUED_DATAGRAMS) return false;
    // An I2P router that does not support ports drops a datagram that names them.
    const ports = bridge.hasPorts ? { FROM_PORT: fromPort, TO_PORT: toPort } : undefined;
    const header = Buffer.from(formatLine(`3.0 ${this.id}-${style} ${to.base64}`, ports));
    udpSocket.send(Buffer.concat([header, message]), bridge.address.udpPort, bridge.address.host);
    return true;
  }

  private add(fields: SamFields): Promise<unknown> {
    return this.shared
      ? ControlSocket.open(this.bridge, 'SESSION CREATE', { ...this.shared, ...fields })
      : this.control.ask('SESSION ADD', { ...fields, LISTEN_PORT: 0 });
  }
}

/** Recent versions of i2pd agree to 3.3, and then do not know PRIMARY. */
function ifStyleUnknown(error: unknown): undefined {
  if (error instanceof SamRefusal && /style/i.test(error.message)) return undefined;
  throw error;
}
