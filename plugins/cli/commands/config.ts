import { openConfiguration, plural } from '../../../core/api/index.js';
import { routerOptions, type CommonOptions } from '../invocation.js';
import { print, printNote, printWarning } from '../output.js';

export async function getSetting(key: string, options: CommonOptions): Promise<void> {
  print((await openConfiguration(routerOptions(options))).get(key));
}

export async function setSetting(
  key: string,
  value: string,
  options: CommonOptions,
): Promise<void> {
  const config = await openConfiguration(routerOptions(options));
  const path = await config.set(key, value);
  const effect = config.isLive(key) ? '' : '; a running router needs a restart to take it up';
  printNote(`wrote ${key} to ${path}${effect}`);
  for (const doubt of config.doubts()) printWarning(doubt);
}

export async function checkSettings(options: CommonOptions): Promise<void> {
  const config = await openConfiguration(routerOptions(options));
  const problems = config.problems();
  for (const line of new Set([...problems, ...config.doubts()])) print(line);
  if (problems.length > 0) throw new Error(`${plural(problems.length, 'problem')} found`);
  print('no problems found');
}
