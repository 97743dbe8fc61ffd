import { isAbsolute, join, resolve } from 'node:path';
import type { MapPath } from './foreign.js';

/**
 * Removes trailing slashes, and converts the backslashes of a Windows path, which starts with a
 * drive or a server.
 */
const slashed = (path: string): string =>
  (/^([A-Za-z]:|\\\\)/.test(path) ? path.replaceAll('\\', '/') : path).replace(/\/+$/, '');

/**
 * Applies `--map FROM=TO`: the longest FROM that matches whole leading folders of a path is
 * replaced by its TO.
 */
export function pathMapper(pairs: Readonly<Record<string, string>>): MapPath {
  const rules = Object.entries(pairs)
    .map(([from, to]) => ({ from: slashed(from), to: resolve(to) }))
    .sort((a, b) => b.from.length - a.from.length);
  return (recorded) => {
    const path = slashed(recorded);
    const rule = rules.find(({ from }) => `${path}/`.startsWith(`${from}/`));
    if (rule) return resolve(join(rule.to, path.slice(rule.from.length)));
    if (isAbsolute(recorded)) return resolve(recorded);
    throw new Error(`its folder ${recorded} is not a whole path here; give --map FROM=TO`);
  };
}
