import { describeError, displayUrl, fetchBytes, fetchMetainfo, parseMagnet } from 'boojum/api';
import { RequestError, networkOfSource, Session } from 'boojum/api';
import { parseFeed } from './feed.js';
import { settings } from './settings.js';

/** @import { AppContext } from 'boojum/api' */
/** @import { Item } from './feed.js' */
/** @import { AddedItems } from './history.js' */
/** @typedef {{ title: string, state: string }} ItemStatus */

const MAX_FEED_BYTES = 16 * 1024 * 1024;

/** Reads the feeds, and adds the torrents that match their filters. */
export class FeedReader {
  #context;
  #history;
  #stopped = new AbortController();
  #lastRound = Promise.resolve();
  /** @type {Map<string, { items: ItemStatus[], error: string | null }>} */
  #readings = new Map();

  /** @param {AppContext} context @param {AddedItems} history */
  constructor(context, history) {
    this.#context = context;
    this.#history = history;
  }

  feeds() {
    const config = this.#context.settings;
    return [...config.each(settings.url)].map(([name, url]) => ({
      name,
      url: displayUrl(url),
      include: config.text(`rss.feed.${name}.include`),
      exclude: config.text(`rss.feed.${name}.exclude`),
      ...(this.#readings.get(name) ?? { items: [], error: null }),
    }));
  }

  /** Reads every feed, after any earlier round. It never rejects: errors show in `feeds()`. */
  readAll() {
    return (this.#lastRound = this.#lastRound.then(async () => {
      for (const [name, url] of this.#context.settings.each(settings.url))
        await this.#read(name, url);
    }));
  }

  stop() {
    this.#stopped.abort();
    return this.#lastRound;
  }

  /** Gives I2P for a URL that must stay off the internet. @param {string} url */
  #networkFor(url) {
    const context = this.#context;
    return networkOfSource(url, undefined, context.get(Session).network, context.extensions);
  }

  /** @param {string} name @param {string} url */
  async #read(name, url) {
    const { signal } = this.#stopped;
    try {
      const network = this.#networkFor(url);
      const bytes = await fetchBytes(url, this.#context, {
        maxBytes: MAX_FEED_BYTES,
        network,
        signal,
      });
      const items = [];
      for (const item of parseFeed(bytes, url)) {
        signal.throwIfAborted();
        items.push({
          title: item.title,
          state: await this.#addItem(name, item, network).catch(describeError),
        });
      }
      this.#readings.set(name, { items, error: null });
    } catch (error) {
      if (!signal.aborted) this.#context.log.warn(`cannot read the feed ${name}`, error);
      this.#readings.set(name, { items: [], error: describeError(error) });
    }
  }

  /**
   * Adds the item if it is wanted, and resolves to its state. A failure is retried next round.
   * @param {string} feed
   * @param {Item} item
   * @param {string | undefined} feedNetwork The torrents of a feed on I2P are added on I2P too.
   */
  async #addItem(feed, { id, title, link }, feedNetwork) {
    const config = this.#context.settings;
    if (this.#history.has(feed, id)) return 'added';
    const isWanted = config.get(settings.include, feed)?.test(title) ?? true;
    if (!isWanted || config.get(settings.exclude, feed)?.test(title)) return 'filtered out';
    const network = feedNetwork ?? this.#networkFor(link);
    const source =
      parseMagnet(link) ??
      (await fetchMetainfo(link, this.#context, { network, signal: this.#stopped.signal }));
    const label = config.get(settings.label, feed);
    try {
      await this.#context.get(Session).add(source, { network, labels: label ? [label] : [] });
    } catch (error) {
      if (!(error instanceof RequestError && error.kind === 'conflict')) throw error;
    }
    await this.#history.add(feed, id);
    return 'added';
  }
}
