// The commands `clients` and `logs`.
import type { ClientStatus } from '../../../core/api/index.js';
import type { CommonOptions } from '../invocation.js';
import { print, printJson, printTable } from '../output.js';
import { Remote } from '../remote.js';

type Options = CommonOptions & { json?: boolean };

export async function list(options: Options): Promise<void> {
  const apps = await (await Remote.connect(options)).call<ClientStatus[]>('GET', '/clients');
  if (options.json) {
    printJson(apps);
    return;
  }
  printTable(apps, [
    ['NAME', ({ name }) => name],
    ['STATE', ({ state }) => state],
    ['KIND', ({ managed }) => (managed === null ? '-' : managed ? 'managed' : 'unmanaged')],
    ['PLUGIN', ({ plugin }) => plugin ?? '-'],
    ['ERROR', ({ error }) => error ?? ''],
  ]);
}

export async function act(verb: 'start' | 'stop', name: string, options: Options): Promise<void> {
  const remote = await Remote.connect(options);
  const app = await remote.call<ClientStatus>(
    'POST',
    `/clients/${encodeURIComponent(name)}/${verb}`,
  );
  if (options.json) printJson(app);
  else print(`${app.name} is ${app.state}${app.error === null ? '' : `: ${app.error}`}`);
}

export async function logs(options: CommonOptions & { json?: boolean }): Promise<void> {
  const records = await (await Remote.connect(options)).call<{ line: string }[]>('GET', '/logs');
  if (options.json) printJson(records);
  else for (const { line } of records) print(line);
}
