import { setMaxListeners } from 'node:events';
import { unlessAborted } from 'boojum/api';
import type { ByteRange, HttpClient, HttpStream, Metainfo, Scheduler, Supplier } from 'boojum/api';
import type { Timer, TorrentFile } from 'boojum/api';
import { Edges } from './edges.js';
import { endOf, fileUrl, partsOf, type Part } from './layout.js';
import { contentOf, rangeHeader, WrongFile } from './replies.js';

const SILENCE_MS = 30_000;
/** Small files are asked for ahead, on connections of their own, or each would cost a round trip. */
const AHEAD = { parts: 4, bytes: 1024 * 1024 };
/** A server that lacks this many files in a row is taken to lack the rest of the range too. */
const MAX_MISSES = 8;
const ZEROS = Buffer.alloc(64 * 1024);

export interface ReaderOptions {
  url: URL;
  metainfo: Metainfo;
  client: HttpClient;
  supplier: Supplier;
  scheduler: Scheduler;
}

/** Reads ranges of a torrent from one web seed, and delivers them in order. */
export class RangeReader {
  /** Bytes that came, and had been asked for. */
  usefulBytes = 0;
  private readonly control = new AbortController();
  private readonly edges = new Edges();
  private readonly silence: Timer;

  constructor(private readonly options: ReaderOptions) {
    setMaxListeners(0, this.control.signal);
    this.silence = options.scheduler.timer(() => this.close(new Error('it stopped answering')));
  }

  /** After it has thrown, the reader is fit only to be closed. */
  async read(range: ByteRange): Promise<void> {
    const parts = partsOf(this.options.metainfo.files, range);
    const asked = new Map<Part, Promise<HttpStream>>();
    let missing: WrongFile | undefined;
    let misses = 0;
    for (const [index, part] of parts.entries()) {
      this.askAhead(parts.slice(index, index + AHEAD.parts), asked);
      try {
        await this.readPart(part, asked.get(part));
        if (part.file) misses = 0;
      } catch (error) {
        if (!(error instanceof WrongFile) || ++misses >= MAX_MISSES) throw missing ?? error;
        missing ??= error;
      }
      asked.delete(part);
    }
    if (missing) throw missing;
  }

  close(reason?: Error): void {
    this.control.abort(reason);
    this.silence.cancel();
    this.options.client.close();
  }

  private askAhead(parts: Part[], asked: Map<Part, Promise<HttpStream>>): void {
    let bytes = 0;
    for (const part of parts) {
      if (part.file && !asked.has(part) && !this.edges.find(part)) {
        const reply = this.ask(part.file, part);
        // Its failure is met when its turn comes.
        reply.catch(() => undefined);
        asked.set(part, reply);
      }
      if ((bytes += part.length) > AHEAD.bytes) return;
    }
  }

  private ask(file: TorrentFile, range: ByteRange): Promise<HttpStream> {
    const { client, url, metainfo } = this.options;
    const headers = { Range: rangeHeader(file, range), 'Accept-Encoding': 'identity' };
    return client.get(fileUrl(url, metainfo, file), { signal: this.control.signal, headers });
  }

  private async readPart(part: Part, asked: Promise<HttpStream> | undefined): Promise<void> {
    const { file } = part;
    for (let at = part.offset; at < endOf(part); asked = undefined) {
      const rest = { offset: at, length: endOf(part) - at };
      const known = file && !asked ? this.edges.find(rest) : undefined;
      if (file && !known) {
        // Some servers send less than was asked for, and have to be asked again.
        at = await this.readReply(await this.hear(asked ?? this.ask(file, rest)), file, rest);
      } else {
        const bytes = known ?? ZEROS.subarray(0, rest.length);
        await this.deliver(at, bytes);
        at += bytes.length;
      }
    }
  }

  /** Delivers all that a reply holds, wanted or not, and gives the position after it. */
  private async readReply(
    reply: HttpStream,
    file: TorrentFile,
    wanted: ByteRange,
  ): Promise<number> {
    try {
      const content = contentOf(reply, file, wanted);
      const keepEdges = content === file ? this.edges.watch(file) : undefined;
      const chunks = reply.body[Symbol.asyncIterator]();
      for (let at = content.offset; ;) {
        const next = await this.hear(chunks.next()).catch(() => {
          this.control.signal.throwIfAborted();
          throw new Error('it broke off its reply');
        });
        if (next.done && at === endOf(content)) return at;
        if (next.done || at + next.value.length > endOf(content)) {
          throw new WrongFile(`its ${file.path} is not of the right length`);
        }
        const chunk = next.value;
        keepEdges?.(at, chunk);
        await this.deliver(at, chunk);
        at += chunk.length;
        if (at > wanted.offset) this.usefulBytes += Math.min(chunk.length, at - wanted.offset);
      }
    } finally {
      reply.discard();
    }
  }

  private deliver(offset: number, bytes: Buffer): Promise<void> {
    return unlessAborted(this.options.supplier.deliver(offset, bytes), this.control.signal);
  }

  /** Only time spent waiting for the server counts against it, not time that we hold it back. */
  private hear<T>(answer: Promise<T>): Promise<T> {
    this.silence.force(SILENCE_MS * this.options.client.patience);
    return unlessAborted(answer, this.control.signal).finally(() => this.silence.cancel());
  }
}
