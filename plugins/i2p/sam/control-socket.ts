import type { Socket } from 'node:net';
import { oneAtATime, unlessAborted } from '../../../core/api/index.js';
import type { Bridge } from './bridge.js';
import { formatLine, parseReply, readLine, type SamFields, type SamLine } from './line.js';

/** An I2P router that cannot build tunnels takes several minutes to say so. */
const REPLY_LIMIT_MS = 10 * 60_000;

/** The socket that keeps a SAM session or a forwarding alive. It takes one command at a time. */
export class ControlSocket {
  /** How many commands are not yet answered. */
  pending = 0;
  private isEstablished = false;
  private readonly inTurn = oneAtATime();
  private onReply: ((text: string) => void) | undefined;
  private readonly closed = new AbortController();

  private constructor(
    private readonly bridge: Bridge,
    private readonly socket: Socket,
  ) {
    this.read().catch(() => this.close());
  }

  /** Sends the first command. Once that has succeeded, losing this socket ends the Bridge. */
  static async open(
    bridge: Bridge,
    words: string,
    fields: SamFields,
    on?: Socket,
  ): Promise<ControlSocket> {
    const control = new ControlSocket(bridge, on ?? (await bridge.hello()));
    try {
      await control.ask(words, fields);
      control.closed.signal.throwIfAborted();
      control.isEstablished = true;
      return control;
    } catch (error) {
      control.close();
      throw error;
    }
  }

  /** The command is not sent if it is no longer `wanted` when its turn comes. */
  ask(words: string, fields: SamFields, wanted?: AbortSignal): Promise<SamLine['fields']> {
    this.pending++;
    return this.inTurn(() => {
      wanted?.throwIfAborted();
      return this.exchange(formatLine(words, fields));
    }).finally(() => this.pending--);
  }

  private async exchange(line: string): Promise<SamLine['fields']> {
    this.closed.signal.throwIfAborted();
    const limit = this.bridge.scheduler.after(REPLY_LIMIT_MS, () =>
      this.close('the I2P router has stopped answering'),
    );
    const reply = new Promise<string>((resolve) => (this.onReply = resolve));
    this.socket.write(line);
    return parseReply(await unlessAborted(reply, this.closed.signal).finally(() => limit.cancel()));
  }

  /** We answer a PING but never send one, because i2pd would close the connection. */
  private async read(): Promise<never> {
    for (;;) {
      const text = await readLine(this.socket);
      if (!/^PING\b/.test(text)) this.onReply?.(text);
      else if (!this.socket.writableNeedDrain) this.socket.write(`PONG${text.slice(4)}\n`);
    }
  }

  private close(why = 'the I2P router closed the connection'): void {
    this.socket.destroy();
    this.closed.abort(new Error(why));
    if (this.isEstablished) this.bridge.end(new Error(why));
  }
}
