import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { ClosedNetwork, describeClosure, describeError } from '../../../core/api/index.js';
import { openConfiguration, withDeadline } from '../../../core/api/index.js';
import { hideUrls } from '../../net/api/index.js';
import { PROBLEM_KINDS, route, type ProblemReply, type Route } from '../api/index.js';
import { page, pageOf, paging } from './schemas.js';
import type { Services } from './services.js';

const CHECK_LIMIT_MS = 10_000;

const problem = z.object({
  kind: z.enum(PROBLEM_KINDS),
  name: z
    .string()
    .nullable()
    .describe('The name of the plugin, app, network, torrent or unsaved file'),
  infoHash: z.string().nullable(),
  message: z.string(),
});

/** Returns text that changes whenever a config file in `dir` changes. */
async function configFingerprint(dir: string): Promise<string> {
  const names = (await readdir(dir).catch(() => [])).filter((name) => name.endsWith('.config'));
  const fingerprint = async (name: string): Promise<string> =>
    `${name} ${(await stat(join(dir, name)).catch(() => undefined))?.ctimeMs ?? 0}`;
  return (await Promise.all(names.map(fingerprint))).join();
}

/**
 * Makes a function that does what `boojum config check` does. The check imports every installed
 * plugin again, so its result is cached until a config file or a plugin changes.
 */
function configCheck({ home, plugins, scheduler }: Services): () => Promise<string[]> {
  let last: { fingerprint: string; lines: Promise<string[]> } | undefined;
  return async () => {
    const files = await Promise.all([home, join(home, 'clients.config.d')].map(configFingerprint));
    const fingerprint = [
      ...files,
      ...plugins.list().map(({ name, version }) => name + version),
    ].join();
    if (last?.fingerprint !== fingerprint) {
      const late = 'a plugin took too long to load';
      const lines = withDeadline(scheduler, CHECK_LIMIT_MS, late, openConfiguration({ home })).then(
        (configuration) => {
          // Leave out the warnings about mistyped privacy settings. The running router reports
          // those itself, and it also sees --set and more files.
          const doubts = configuration.doubts();
          return configuration.problems().filter((line) => !doubts.includes(line));
        },
        (error: unknown) => [`the settings cannot be checked: ${describeError(error)}`],
      );
      last = { fingerprint, lines };
    }
    return last.lines;
  };
}

export function problemsRoute(services: Services): Route {
  const { session, plugins, clients, saver } = services;
  const checkConfig = configCheck(services);

  async function find(): Promise<ProblemReply[]> {
    const found: ProblemReply[] = [];
    const add = (kind: ProblemReply['kind'], name: string | null, text: string, id?: string) =>
      found.push({ kind, name, infoHash: id ?? null, message: hideUrls(text) });
    const closures = services.extensions.all(ClosedNetwork);
    for (const closure of closures)
      add('network', closure.networks[0] ?? null, describeClosure(closure));
    for (const { name, message } of saver.unsaved()) add('unsaved', name, message);
    const failed = plugins.list().filter(({ state }) => state === 'failed');
    for (const { name, error } of failed) add('plugin', name, error ?? 'it failed');
    for (const { name, main, plugin, state, error } of clients.list()) {
      if (failed.some((each) => each.name === plugin)) continue;
      if (state === 'failed') add('client', name, error ?? 'it failed');
      else if (main === 'snark' && state === 'stopped') {
        add('client', name, 'it is stopped, so no torrent runs');
      }
    }
    for (const line of await checkConfig()) {
      if (!failed.some(({ error }) => error?.includes(line))) add('config', null, line);
    }
    if (!session.running) return found;
    const { networks, torrents: counts } = session.stats();
    for (const { network, state, message, advice } of networks) {
      if (state !== 'down' || closures.some((each) => each.message === message)) continue;
      // Skip hideUrls: this text has no secrets, and the user needs the whole of any URL in the
      // advice.
      const text = [message ?? 'it is down', advice].filter(Boolean).join('; ');
      found.push({ kind: 'network', name: network, infoHash: null, message: text });
    }
    for (const torrent of counts.error + counts.missing > 0 ? session.torrents() : []) {
      const { state, name, infoHash, error } = torrent.status();
      if (state !== 'error' && state !== 'missing') continue;
      add('torrent', name, error ?? torrent.why().reason, infoHash);
    }
    return found;
  }

  return route({
    method: 'GET',
    path: '/problems',
    summary:
      'What needs attention: unsaved files, plugins, client apps, config files, networks and torrents',
    query: z.strictObject(paging),
    response: page(problem),
    handle: async ({ query }) => pageOf(await find(), query),
  });
}
