import { setMaxListeners, type EventEmitter } from 'node:events';
import type { Socket } from 'node:net';
import { unlessAborted, withDeadline, type Scheduler } from '../../../core/api/index.js';
import type { DirectSockets } from '../api/index.js';
import { formatLine, parseReply, readLine, type SamFields, type SamLine } from './line.js';

const HELLO_LIMIT_MS = 30_000;

export interface BridgeAddress {
  host: string;
  port: number;
  udpPort: number;
}

/** The sockets to a SAM bridge, from one connection attempt until its loss. They end together. */
export class Bridge {
  /** The SAM version that the last HELLO agreed on: 3.1 to 3.3. */
  version = 0;
  /** Our IP address, as the I2P router sees it. */
  localHost = '';
  private readonly control = new AbortController();
  readonly ended: AbortSignal = this.control.signal;

  /** `address.host` must be an IP address. */
  constructor(
    readonly address: BridgeAddress,
    readonly sockets: DirectSockets,
    readonly scheduler: Scheduler,
  ) {
    setMaxListeners(0, this.ended);
  }

  get hasPorts(): boolean {
    return this.version >= 3.2;
  }

  end(reason: Error): void {
    this.control.abort(reason);
  }

  /** Calls `close` when this Bridge ends, unless the resource has closed by then. */
  own(resource: EventEmitter, close: () => void): void {
    if (this.ended.aborted) close();
    this.ended.throwIfAborted();
    this.ended.addEventListener('abort', close);
    resource.once('close', () => this.ended.removeEventListener('abort', close));
  }

  /** Opens a socket and awaits the reply to HELLO. i2pd loses a command that is sent sooner. */
  async hello(): Promise<Socket> {
    const socket = await this.sockets.connect(this.address.host, this.address.port, this.ended);
    this.own(socket, () => socket.destroy());
    // If it is offered 3.0 to 3.3, an i2pd that supports 3.1 picks 3.0.
    const sent = exchange(socket, 'HELLO VERSION', { MIN: '3.1', MAX: '3.3' });
    try {
      const reply = await withDeadline(this.scheduler, HELLO_LIMIT_MS, 'it does not answer', sent);
      this.version = Number(reply.get('VERSION'));
      this.localHost = socket.localAddress ?? '';
      return socket;
    } catch (error) {
      socket.destroy();
      throw error;
    }
  }

  /** Sends one command on a new socket. If the command succeeds, the caller owns the socket. */
  async command(words: string, fields: SamFields, signal: AbortSignal): Promise<CommandResult> {
    signal.throwIfAborted();
    const greeting = this.hello();
    try {
      const socket = await unlessAborted(greeting, signal);
      return { socket, reply: await unlessAborted(exchange(socket, words, fields), signal) };
    } catch (error) {
      greeting.then((socket) => socket.destroy()).catch(() => undefined);
      throw error;
    }
  }
}

interface CommandResult {
  socket: Socket;
  reply: SamLine['fields'];
}

async function exchange(
  socket: Socket,
  words: string,
  fields: SamFields,
): Promise<SamLine['fields']> {
  socket.write(formatLine(words, fields));
  return parseReply(await readLine(socket));
}
