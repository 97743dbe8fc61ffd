import type { Duplex } from 'node:stream';
import { asError } from './errors.js';

/** Reads to the end, and throws `tooLarge()` as soon as more than `maxBytes` have come. */
export async function readLimited(
  source: AsyncIterable<Buffer>,
  maxBytes: number,
  tooLarge: () => Error,
): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let total = 0;
  for await (const chunk of source) {
    total += chunk.length;
    if (total > maxBytes) throw tooLarge();
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/**
 * Reads one message from a paused stream, and leaves the stream paused with the rest unread.
 * `measure` gets the bytes so far, and returns the message's length once it can tell. It must throw
 * if too many bytes arrive before that.
 */
export function readMessage(
  stream: Duplex,
  measure: (bytes: Buffer) => number | undefined,
): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    let bytes = Buffer.of();
    const stop = (): Duplex => stream.pause().off('data', onData).off('close', onClose);
    const onClose = (): void => reject(stream.errored ?? new Error('the connection was closed'));
    function onData(chunk: Buffer): void {
      bytes = Buffer.concat([bytes, chunk]);
      try {
        const length = measure(bytes) ?? Infinity;
        if (length > bytes.length) return;
        stop().unshift(bytes.subarray(length));
        resolve(bytes.subarray(0, length));
      } catch (error) {
        stop();
        reject(asError(error));
      }
    }
    if (stream.destroyed) onClose();
    else stream.on('data', onData).on('close', onClose).resume();
  });
}

/** Reads the text up to `ending`, which must come within `maxBytes`. */
export async function readUntil(stream: Duplex, ending: string, maxBytes: number): Promise<string> {
  const message = await readMessage(stream, (bytes) => {
    const at = bytes.subarray(0, maxBytes).indexOf(ending);
    if (at >= 0) return at + ending.length;
    if (bytes.length >= maxBytes) throw new Error(`a line is longer than ${maxBytes} bytes`);
    return undefined;
  });
  return message.toString('utf8', 0, message.length - ending.length);
}

/**
 * Resets a paused stream to the state of a new socket, which starts to flow when a `data` listener
 * is added.
 */
export function flowOnDemand<S extends Duplex>(stream: S): S {
  Reflect.set(stream, 'readableFlowing', null);
  return stream;
}
