import { Command, ContainerModule } from 'boojum/api';

export { settings } from './settings.js';

/** @typedef {ReturnType<import('./reader.js').FeedReader['feeds']>} Feeds */

const USAGE = '[refresh | add NAME URL [INCLUDE [EXCLUDE]] | remove NAME]';

/** @type {Command} */
const command = {
  name: 'rss',
  description: 'show, read, add or remove feeds',
  usage: USAGE,
  async run([verb, name, url, include, exclude], { api, print }) {
    const path = `/rss/${encodeURIComponent(name ?? '')}`;
    /** @type {Feeds} */
    let feeds;
    if (verb === undefined) feeds = await api('GET', '/rss');
    else if (verb === 'refresh') feeds = await api('POST', '/rss/refresh');
    else if (verb === 'add' && url) feeds = await api('PUT', path, { url, include, exclude });
    else if (verb === 'remove' && name) feeds = await api('DELETE', path);
    else throw new Error(`use: boojum rss ${USAGE}`);
    if (feeds.length === 0) print('no feeds');
    for (const feed of feeds) {
      print(`${feed.name}: ${feed.error ?? feed.url}`);
      for (const { title, state } of feed.items) print(`  ${title}: ${state}`);
    }
  },
};

export default new ContainerModule(({ bind }) => {
  bind(Command).toConstantValue(command);
});
