import { statSync } from 'node:fs';
import { describeError, openPluginKit, plural, readFileLimited } from '../../../core/api/index.js';
import type { Installation, PluginDetails } from '../../../core/api/index.js';
import { isHttpUrl } from '../../net/api/index.js';
import { UsageError, type CommonOptions } from '../invocation.js';
import { print, printError, printFields, printJson, printNote, printTable } from '../output.js';
import { withAdmin, type PluginAdmin } from './plugin-admin.js';

type Options = CommonOptions & { json?: boolean; unsigned?: boolean };

/**
 * Stops a huge file, named by mistake, from filling the memory. The real limit is
 * router.maxPluginSize.
 */
const MAX_READ_BYTES = 1024 ** 3;

const FULL_RIGHTS =
  "plugins run with the router's full rights: they can read, change and send all that it can";

const OUTCOMES = {
  running: 'it is running',
  stopped: 'start it with "boojum plugin start NAME"',
  'next-start': 'it takes effect when the router next starts',
};

const stateOf = (plugin: PluginDetails, { live }: PluginAdmin): string =>
  live ? plugin.state : plugin.enabled ? 'on' : 'off';

export function list(options: Options): Promise<void> {
  return withAdmin(options, async (admin) => {
    const plugins = await admin.list();
    if (options.json) {
      printJson(plugins);
      return;
    }
    printTable(plugins, [
      ['NAME', ({ name }) => name],
      ['VERSION', ({ version }) => version],
      ['STATE', (plugin) => stateOf(plugin, admin)],
      ['SIGNER', ({ builtIn, signer }) => (builtIn ? '(built in)' : (signer ?? '-'))],
      ['ABOUT', ({ error, description }) => error ?? description ?? ''],
    ]);
  });
}

export function show(name: string, options: Options): Promise<void> {
  return withAdmin(options, async (admin) => {
    const plugin = await admin.find(name);
    const { consoleLink: link, depends } = plugin;
    if (options.json) {
      printJson(plugin);
      return;
    }
    printFields([
      ['Name', `${plugin.name} ${plugin.version}`],
      ['About', plugin.description],
      ['State', stateOf(plugin, admin)],
      ['Error', plugin.error],
      ['Signer', plugin.signer],
      ['Author', plugin.author],
      ['License', plugin.license],
      ['Website', plugin.websiteURL],
      ['Updates', plugin.updateURL],
      ['Console', link && `${link.name} at ${link.url}`],
      ['Depends', depends.map((on) => on.name + (on.minVersion ? ` >= ${on.minVersion}` : ''))],
      ['Folder', plugin.dir],
    ]);
  });
}

export function start(name: string, options: Options): Promise<void> {
  return withAdmin(options, async (admin) => {
    await admin.start(name);
    print(`${name} ${admin.live ? 'is running' : 'will start with the router'}`);
  });
}

export function stop(name: string, options: Options): Promise<void> {
  return withAdmin(options, async (admin) => {
    await admin.stop(name);
    print(`${name} ${admin.live ? 'is stopped, and ' : ''}will not start with the router`);
  });
}

export async function remove(name: string, options: Options): Promise<void> {
  await withAdmin(options, (admin) => admin.remove(name));
  print(`removed ${name}`);
}

const entryAt = (path: string) => statSync(path, { throwIfNoEntry: false });

async function readPackage(source: string): Promise<Buffer | string> {
  if (isHttpUrl(source)) return source;
  if (entryAt(source)?.isDirectory()) {
    throw new Error(
      `${source} is a folder, so it has no signature; pack it, or for development use "plugin install --unsigned"`,
    );
  }
  return readFileLimited(source, MAX_READ_BYTES);
}

function report({ name, version, previous, signer, outcome, error }: Installation): void {
  if (outcome === 'current') {
    print(`${name} ${version} is up to date`);
    return;
  }
  const done =
    previous === null
      ? `installed ${name} ${version}`
      : `updated ${name} from ${previous} to ${version}`;
  printNote(FULL_RIGHTS);
  if (outcome === 'failed') throw new Error(`${done}, but it did not start: ${error ?? ''}`);
  print(
    `${done}, ${signer ? `signed by ${signer}` : 'unsigned'}; ${OUTCOMES[outcome].replace('NAME', name)}`,
  );
}

export async function install(source: string, options: Options): Promise<void> {
  if (!options.unsigned) {
    const su3 = await readPackage(source);
    report(await withAdmin(options, (admin) => admin.install(su3)));
  } else if (entryAt(source)?.isDirectory()) {
    const kit = await openPluginKit();
    const put = async (admin: PluginAdmin): Promise<Installation> =>
      admin.installOffered(await kit.offerFolder(source, options.home));
    report(await withAdmin(options, put));
  } else {
    throw new UsageError(`--unsigned is for a plugin's folder, and ${source} is not a folder`);
  }
}

async function updateAll(admin: PluginAdmin): Promise<void> {
  const names = (await admin.list()).filter((each) => each.updateURL).map((each) => each.name);
  if (names.length === 0) print('no plugin has an updateURL.su3');
  let failures = 0;
  for (const name of names) {
    await admin
      .update(name)
      .then(report)
      .catch((error: unknown) => {
        failures++;
        printError(`${name}: ${describeError(error)}`);
      });
  }
  if (failures > 0) throw new Error(`${plural(failures, 'update')} failed`);
}

export async function update(
  name: string | undefined,
  source: string | undefined,
  options: Options,
): Promise<void> {
  if (name === undefined) return withAdmin(options, updateAll);
  // A plugin's name never has a dot or a slash, so this argument is the path or URL of a package.
  if (source === undefined && /[./]/.test(name)) return install(name, options);
  const su3 = source === undefined ? undefined : await readPackage(source);
  const result = await withAdmin(options, (admin) => admin.update(name, su3));
  if (result.outcome === 'current' && source !== undefined) {
    throw new Error(`the package's version is not higher than the installed ${result.version}`);
  }
  report(result);
}
