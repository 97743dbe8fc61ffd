import { MAX_MESSAGE_BYTES, PREFIX_BYTES, ProtocolError } from './messages.js';

export interface FrameHandler {
  /** A message's payload, in a buffer that is reused afterwards. Return false to stop reading. */
  frame(type: number, buffer: Buffer, start: number, end: number): boolean;
}

const NOTHING = Buffer.alloc(0);
/** A carry buffer that fits a block is kept for the next message. A larger one is freed. */
const KEPT_CARRY_BYTES = 20 * 1024;

/** Splits a byte stream into messages, in place. Only one that straddles two reads is copied. */
export class MessageReader {
  private carry = NOTHING;
  private carried = 0;

  constructor(private readonly handler: FrameHandler) {}

  push(buffer: Buffer, end: number): void {
    let at = 0;
    while (this.carried > 0) {
      const size = this.carried < PREFIX_BYTES ? PREFIX_BYTES : sizeAt(this.carry, 0);
      if (this.carried < size) {
        if (at === end) return;
        const stop = Math.min(end, at + size - this.carried);
        this.keep(buffer, at, stop, size);
        at = stop;
      } else {
        const message = this.carry;
        this.carried = 0;
        if (message.length > KEPT_CARRY_BYTES) this.carry = NOTHING;
        if (!this.deliver(message, 0, size)) return;
      }
    }
    let size = PREFIX_BYTES;
    while (end - at >= PREFIX_BYTES && end - at >= (size = sizeAt(buffer, at))) {
      if (!this.deliver(buffer, at, at + size)) return;
      at += size;
      size = PREFIX_BYTES;
    }
    if (at < end) this.keep(buffer, at, end, size);
  }

  private deliver(buffer: Buffer, start: number, end: number): boolean {
    const type = start + PREFIX_BYTES;
    const isKeepAlive = type === end;
    return isKeepAlive || this.handler.frame(buffer[type] ?? 0, buffer, type + 1, end);
  }

  /** The buffer grows as bytes arrive, so a length prefix alone cannot make us allocate much. */
  private keep(buffer: Buffer, start: number, end: number, messageSize: number): void {
    const needed = this.carried + end - start;
    if (needed > this.carry.length) {
      const room = Math.min(messageSize, Math.max(2 * needed, KEPT_CARRY_BYTES));
      const larger = Buffer.allocUnsafeSlow(room);
      this.carry.copy(larger, 0, 0, this.carried);
      this.carry = larger;
    }
    this.carried += buffer.copy(this.carry, this.carried, start, end);
  }
}

function sizeAt(buffer: Buffer, at: number): number {
  const length = buffer.readUInt32BE(at);
  if (length > MAX_MESSAGE_BYTES) throw new ProtocolError(`a message of ${length} bytes`);
  return PREFIX_BYTES + length;
}
