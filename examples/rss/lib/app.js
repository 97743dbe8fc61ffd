import { join } from 'node:path';
import { ApiRoutes, describeError, HttpError, route } from 'boojum/api';
import { AddedItems } from './history.js';
import { FeedReader } from './reader.js';
import { settings } from './settings.js';

/** @import { AppContext, ManagedApp, Settings } from 'boojum/api' */

/** One edit changes several settings, so the feeds are read only after this delay. */
const AFTER_EDIT_MS = 1000;

/** @param {FeedReader} reader @param {Settings} config @returns {ApiRoutes} */
function feedRoutes(reader, config) {
  /**
   * The URL is cleared first and saved last, so that a feed is never read with half its filters.
   * @param {string} name
   * @param {Record<string, string>} feed
   */
  async function save(name, { url = '', include = '', exclude = '', label = '' }) {
    const fields = Object.entries({ include, exclude, label, url });
    try {
      for (const [field, text] of fields)
        config.settingFor(`rss.feed.${name}.${field}`).parse(text);
      await config.save(`rss.feed.${name}.url`, '');
      for (const [field, text] of fields) await config.save(`rss.feed.${name}.${field}`, text);
    } catch (error) {
      throw new HttpError(400, describeError(error));
    }
  }
  const refreshed = () => reader.readAll().then(() => reader.feeds());

  return {
    routes(z) {
      const params = z.object({
        name: z.string().regex(/^[\w-]+$/, 'use letters, digits, - and _'),
      });
      const text = z.string().trim().default('');
      return [
        route({
          method: 'GET',
          path: '/rss',
          summary: 'The feeds and their items',
          handle: () => reader.feeds(),
        }),
        route({
          method: 'POST',
          path: '/rss/refresh',
          summary: 'Read the feeds now',
          handle: refreshed,
        }),
        route({
          method: 'PUT',
          path: '/rss/:name',
          summary: 'Add or replace a feed, and read it',
          params,
          body: z.strictObject({ url: z.url(), include: text, exclude: text, label: text }),
          handle: ({ params, body }) => save(params.name, body).then(refreshed),
        }),
        route({
          method: 'DELETE',
          path: '/rss/:name',
          summary: 'Remove a feed',
          params,
          handle: ({ params }) => save(params.name, {}).then(() => reader.feeds()),
        }),
      ];
    },
  };
}

/** @implements {ManagedApp} */
export default class RssApp {
  /** @type {FeedReader | undefined} */
  #reader;

  /** @param {readonly string[]} _args @param {AppContext} context */
  async startup(_args, context) {
    const history = new AddedItems(join(context.dir, 'data', 'history.json'));
    await history.load();
    const reader = (this.#reader = new FeedReader(context, history));
    const timer = context.scheduler.after(0, () => {
      // The promise is not returned, since slow feeds could exceed router.callbackTimeout.
      void reader
        .readAll()
        .then(() => timer.schedule(context.settings.get(settings.intervalMinutes) * 60_000));
    });
    context.settings.onChange((key) => {
      if (key.startsWith('rss.')) timer.force(AFTER_EDIT_MS);
    });
    context.extensions.contribute(ApiRoutes, feedRoutes(reader, context.settings));
  }

  shutdown() {
    return this.#reader?.stop();
  }
}
