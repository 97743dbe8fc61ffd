import { setMaxListeners } from 'node:events';
import { unlessAborted } from 'boojum/api';
import type { ByteRange, HttpClient, HttpStream, Metainfo, Scheduler, Supplier } from 'boojum/api';
import type { Timer, TorrentFile } from 'boojum/api';
import { FileEdgeCache } from './edges.js';
import { endOf, fileUrl, partsOf, type FilePart } from './layout.js';
import { rangeInReply, rangeHeader, WrongFile } from './replies.js';

const REPLY_TIMEOUT_MS = 30_000;
/** Small files are requested ahead on extra connections, to save a round trip for each. */
const AHEAD = { parts: 4, bytes: 1024 * 1024 };
/** After this many missing files in a row, the rest of the range is assumed to be missing too. */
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
  /** How many of the received bytes lay within a requested range. */
  usefulBytes = 0;
  private readonly control = new AbortController();
  private readonly edges = new FileEdgeCache();
  private readonly timeout: Timer;

  constructor(private readonly options: ReaderOptions) {
    setMaxListeners(0, this.control.signal);
    this.timeout = options.scheduler.timer(() => this.close(new Error('it stopped answering')));
  }

  /** If this rejects, close the reader; it cannot be used again. */
  async read(range: ByteRange): Promise<void> {
    const parts = partsOf(this.options.metainfo.files, range);
    const requested = new Map<FilePart, Promise<HttpStream>>();
    let missing: WrongFile | undefined;
    let misses = 0;
    for (const [index, part] of parts.entries()) {
      this.requestAhead(parts.slice(index, index + AHEAD.parts), requested);
      try {
        await this.readPart(part, requested.get(part));
        if (part.file) misses = 0;
      } catch (error) {
        if (!(error instanceof WrongFile) || ++misses >= MAX_MISSES) throw missing ?? error;
        missing ??= error;
      }
      requested.delete(part);
    }
    if (missing) throw missing;
  }

  close(reason?: Error): void {
    this.control.abort(reason);
    this.timeout.cancel();
    this.options.client.close();
  }

  private requestAhead(parts: FilePart[], requested: Map<FilePart, Promise<HttpStream>>): void {
    let bytes = 0;
    for (const part of parts) {
      if (part.file && !requested.has(part) && !this.edges.find(part)) {
        const reply = this.request(part.file, part);
        // `readPart` handles a rejection when it reaches this part.
        reply.catch(() => undefined);
        requested.set(part, reply);
      }
      if ((bytes += part.length) > AHEAD.bytes) return;
    }
  }

  private request(file: TorrentFile, range: ByteRange): Promise<HttpStream> {
    const { client, url, metainfo } = this.options;
    const headers = { Range: rangeHeader(file, range), 'Accept-Encoding': 'identity' };
    return client.get(fileUrl(url, metainfo, file), { signal: this.control.signal, headers });
  }

  private async readPart(
    part: FilePart,
    requested: Promise<HttpStream> | undefined,
  ): Promise<void> {
    const { file } = part;
    for (let at = part.offset; at < endOf(part); requested = undefined) {
      const rest = { offset: at, length: endOf(part) - at };
      const known = file && !requested ? this.edges.find(rest) : undefined;
      if (file && !known) {
        // Some servers send less than was asked for, and have to be asked again.
        at = await this.readReply(
          await this.withTimeout(requested ?? this.request(file, rest)),
          file,
          rest,
        );
      } else {
        const bytes = known ?? ZEROS.subarray(0, rest.length);
        await this.deliver(at, bytes);
        at += bytes.length;
      }
    }
  }

  /** Delivers every byte of a reply, wanted or not, and returns the offset after the last. */
  private async readReply(
    reply: HttpStream,
    file: TorrentFile,
    wanted: ByteRange,
  ): Promise<number> {
    try {
      const content = rangeInReply(reply, file, wanted);
      const keepEdges = content === file ? this.edges.watch(file) : undefined;
      const chunks = reply.body[Symbol.asyncIterator]();
      for (let at = content.offset; ;) {
        const next = await this.withTimeout(chunks.next()).catch(() => {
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

  /** Times the wait for the server alone, so that our own rate limit cannot cause a timeout. */
  private withTimeout<T>(answer: Promise<T>): Promise<T> {
    this.timeout.force(REPLY_TIMEOUT_MS * this.options.client.patience);
    return unlessAborted(answer, this.control.signal).finally(() => this.timeout.cancel());
  }
}
