import { formatBytes, holdHome, homeDir, plural, Settings } from '../../../core/api/index.js';
import { importTorrents, type ImportClient, type ImportResult } from '../../import/api/index.js';
import { openSavedTorrents, StorageProvider } from '../../snark/api/index.js';
import { interruption, withRouter, type CommonOptions } from '../invocation.js';
import { print, printError, printJson, printNote } from '../output.js';
import { Remote } from '../remote.js';

interface Options extends CommonOptions {
  dryRun?: boolean;
  paused?: boolean;
  recheck?: boolean;
  map?: Record<string, string>;
  json?: boolean;
}

function show(outcome: ImportResult, { dryRun, json }: Options): void {
  const { name, infoHash, origin } = outcome;
  const title = [infoHash?.slice(0, 8), name].filter(Boolean).join(' ');
  if (outcome.result === 'failed') {
    const isNamed = outcome.error.includes(origin);
    printError(`cannot import ${title || (isNamed ? 'a torrent' : origin)}: ${outcome.error}`);
  } else if (json) {
    return;
  } else if (outcome.result === 'present') {
    print(`already here ${title}`);
  } else {
    const { progress, path, paused, bytesToCheck, notes } = outcome;
    const facts = [
      progress === null ? 'a magnet' : `${Math.floor(progress * 100)}% in ${path ?? ''}`,
      ...(paused ? ['paused'] : []),
      ...(bytesToCheck > 0 ? [`${formatBytes(bytesToCheck)} to check`] : []),
    ];
    print(`${dryRun ? 'would import' : 'imported'} ${title}: ${facts.join(', ')}`);
    print(...notes.map((note) => `  ${note}`));
  }
}

async function run(client: ImportClient, dir: string, options: Options, remote?: Remote) {
  const signal = interruption();
  // Neither the net plugin nor the snark app is started, so an import cannot contact anyone.
  return withRouter(options, ['storage'], async (router) => {
    const storage = router.extensions.all(StorageProvider).find(({ name }) => name === 'files');
    if (!storage) throw new Error('an import needs the storage plugin; see plugins.config');
    const saved = await openSavedTorrents(router.home, router.get(Settings));
    const post = remote && ((body: unknown) => remote.call('POST', '/import', { body }));
    const outcomes: ImportResult[] = [];
    const how = { ...options, saved, storage, post, signal };
    for await (const outcome of importTorrents(client, dir, how)) {
      show(outcome, options);
      outcomes.push(outcome);
    }
    return outcomes;
  });
}

export async function importFrom(client: ImportClient, dir: string, options: Options) {
  const { dryRun, json } = options;
  const remote = dryRun ? undefined : await Remote.find(options);
  const lock = dryRun || remote ? undefined : await holdHome(homeDir(options.home));
  const outcomes = await run(client, dir, options, remote).finally(() => lock?.dispose());
  if (json) printJson(outcomes);
  const [imported = 0, present = 0, failed = 0] = ['imported', 'present', 'failed'].map(
    (kind) => outcomes.filter(({ result }) => result === kind).length,
  );
  const next = dryRun
    ? '; nothing was changed'
    : lock && imported > 0
      ? '; "boojum start" runs them'
      : '';
  printNote(
    `${plural(imported, 'torrent')} ${dryRun ? 'to import' : 'imported'}, ${present} already here${next}`,
  );
  if (failed > 0) throw new Error(`${plural(failed, 'torrent')} could not be imported`);
}
