// Manages plugins through the running router's API or, if none runs, directly in the home folder.
import {
  Plugins,
  type Installation,
  type PluginDetails,
  type Router,
} from '../../../core/api/index.js';
import { installFromUrl, updateFromUrl } from '../../admin/api/index.js';
import { withRouter, type CommonOptions } from '../invocation.js';
import { Remote } from '../remote.js';
import { assertServiceShares } from '../service/privacy-overrides.js';

export interface PluginAdmin {
  /** True if a router is running, so changes apply at once. */
  live: boolean;
  list(): Promise<PluginDetails[]>;
  find(name: string): Promise<PluginDetails>;
  start(name: string): Promise<void>;
  stop(name: string): Promise<void>;
  remove(name: string): Promise<void>;
  /** A source is an su3 file's bytes, or its URL. */
  install(source: Buffer | string): Promise<Installation>;
  update(name: string, source?: Buffer | string): Promise<Installation>;
  /** Installs an unsigned folder that `offerFolder` has copied into the home folder. */
  installOffered(ticket: string): Promise<Installation>;
}

function overApi(remote: Remote): PluginAdmin {
  const at = (name: string): string => `/plugins/${encodeURIComponent(name)}`;
  return {
    live: true,
    list: () => remote.call('GET', '/plugins'),
    find: (name) => remote.call('GET', at(name)),
    start: (name) => remote.call('POST', `${at(name)}/start`),
    stop: (name) => remote.call('POST', `${at(name)}/stop`),
    remove: (name) => remote.call('DELETE', at(name)),
    install: (source) =>
      Buffer.isBuffer(source)
        ? remote.call('POST', '/plugins/upload', { body: source })
        : remote.call('POST', '/plugins', { body: { url: source } }),
    update: (name, source) =>
      Buffer.isBuffer(source)
        ? remote.call('POST', '/plugins/upload', { query: { name }, body: source })
        : remote.call('POST', `${at(name)}/update`, { query: { url: source } }),
    installOffered: (ticket) => remote.call('POST', '/plugins/offered', { body: { ticket } }),
  };
}

function onFiles(router: Router): PluginAdmin {
  const plugins = router.get(Plugins);
  const withNet = async (): Promise<Router> => {
    if (plugins.find('net').enabled) await router.startPlugin('net');
    return router;
  };
  return {
    live: false,
    list: () => Promise.resolve(plugins.list()),
    find: (name) => Promise.resolve(plugins.find(name)),
    start: (name) => plugins.start(name),
    stop: (name) => plugins.stop(name),
    remove: (name) => plugins.remove(name),
    install: async (source) =>
      Buffer.isBuffer(source)
        ? plugins.install(source)
        : installFromUrl(source, plugins, await withNet()),
    update: async (name, source) =>
      Buffer.isBuffer(source)
        ? plugins.update(name, source)
        : updateFromUrl({ name, url: source }, plugins, await withNet()),
    installOffered: (ticket) => plugins.installOffered(ticket),
  };
}

export async function withAdmin<R>(
  options: CommonOptions,
  use: (admin: PluginAdmin) => Promise<R>,
): Promise<R> {
  const remote = await Remote.find(options);
  if (remote) await assertServiceShares(remote, options);
  return remote ? use(overApi(remote)) : withRouter(options, [], (router) => use(onFiles(router)));
}
