import { createHash } from 'node:crypto';
import { mkdir } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { gunzipSync } from 'node:zlib';
import {
  AddressFilter,
  decodeText,
  describeError,
  displayUrl,
  fetchBytes,
  IP_NETWORK,
} from 'boojum/api';
import { ifMissing, readFileLimited, setting, splitArguments, writeFileAtomic } from 'boojum/api';
import { parseList, RangeSet } from './ranges.js';

/** @import { AppContext, Disposable } from 'boojum/api' */

const MAX_LIST_BYTES = 128 * 1024 * 1024;
const HOUR_MS = 3_600_000;

export const settings = {
  sources: setting.custom(
    'blocklist.sources',
    {
      default: '',
      live: true,
      local: true,
      help: 'Files and http(s) URLs of lists, plain or gzipped, with spaces between.',
    },
    splitArguments,
  ),
  refreshHours: setting.integer('blocklist.refreshHours', {
    default: 24,
    min: 1,
    max: 8760,
    live: true,
    help: 'How often the lists are read again.',
  }),
};

/** @param {string} source */
const isUrl = (source) => /^https?:\/\//i.test(source);

/** @param {Buffer} bytes */
function readList(bytes) {
  const isGzip = bytes[0] === 0x1f && bytes[1] === 0x8b;
  const list = parseList(
    decodeText(isGzip ? gunzipSync(bytes, { maxOutputLength: MAX_LIST_BYTES }) : bytes),
  );
  if (list.ranges.length === 0 && list.badLines.length > 0)
    throw new Error('it is not a list of addresses');
  return list;
}

export class Blocklist {
  #context;
  #refresh;
  #stopped = new AbortController();
  /**
   * The last list that was read successfully from each source.
   * @type {Map<string, ReturnType<typeof parseList>>}
   */
  #lists = new Map();
  /** @type {Map<string, string>} */
  #errors = new Map();
  #blocked = new RangeSet([]);
  /** @type {Disposable | undefined} */
  #filter;

  /** @param {Omit<AppContext, 'get'>} context */
  constructor(context) {
    this.#context = context;
    this.#refresh = context.scheduler.timer(() => void this.#load(true));
  }

  /** Loads the lists on disk before any peer connects. URLs are fetched later. */
  async start() {
    await this.#load(false);
    this.#context.settings.onChange((key) => {
      if (key.startsWith('blocklist.')) this.#refresh.force(0);
    });
    if (this.#context.service) this.#refresh.force(0);
  }

  stop() {
    this.#stopped.abort();
  }

  /** @param {string} host */
  blocks(host) {
    return this.#blocked.has(host);
  }

  status() {
    return this.#context.settings.get(settings.sources).map((source) => ({
      source: isUrl(source) ? displayUrl(source) : source,
      ranges: this.#lists.get(source)?.ranges.length ?? 0,
      badLines: this.#lists.get(source)?.badLines ?? [],
      error: this.#errors.get(source) ?? null,
    }));
  }

  /** @param {boolean} online */
  async #load(online) {
    const { extensions, log, settings: config } = this.#context;
    for (const source of config.get(settings.sources)) {
      try {
        const list = await this.#read(source, online);
        if (list) this.#lists.set(source, list);
        this.#errors.delete(source);
      } catch (error) {
        if (this.#stopped.signal.aborted) return;
        this.#errors.set(source, describeError(error));
        log.error(`cannot take up ${isUrl(source) ? displayUrl(source) : source}`, error);
      }
    }
    if (this.#stopped.signal.aborted) return;
    const sources = config.get(settings.sources);
    this.#blocked = new RangeSet(
      sources.flatMap((source) => this.#lists.get(source)?.ranges ?? []),
    );
    // Contributing a new filter makes snark check the connected peers again.
    const old = this.#filter;
    this.#filter = extensions.contribute(AddressFilter, {
      blocks: ({ network, host }) => network === IP_NETWORK && this.blocks(host),
    });
    await old?.dispose();
    this.#refresh.schedule(
      (this.#errors.size > 0 ? 1 : config.get(settings.refreshHours)) * HOUR_MS,
    );
  }

  /** @param {string} source @param {boolean} online */
  async #read(source, online) {
    const { dir, home, service } = this.#context;
    if (!isUrl(source))
      return readList(await readFileLimited(resolve(home, source), MAX_LIST_BYTES));
    const copy = join(dir, 'data', createHash('sha256').update(source).digest('hex'));
    const kept = online ? undefined : await readFileLimited(copy, MAX_LIST_BYTES).catch(ifMissing);
    if (!online) return kept && readList(kept);
    const options = { maxBytes: MAX_LIST_BYTES, signal: this.#stopped.signal };
    const bytes = await fetchBytes(source, this.#context, options);
    const list = readList(bytes);
    if (service)
      await mkdir(dirname(copy), { recursive: true }).then(() => writeFileAtomic(copy, bytes));
    return list;
  }
}
