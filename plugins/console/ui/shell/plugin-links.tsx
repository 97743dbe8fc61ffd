import type { PluginDetails } from '../../../../core/api/index.js';
import { useApi } from '../lib/use-api.js';
import { Icon } from './icons.js';

/**
 * Resolves a path against the console's base URL, which may be a proxy's sub-path. Allows only
 * http(s).
 */
function resolve(url: string): string | undefined {
  const link = document.createElement('a');
  link.href = url.replace(/^\/+/, '');
  return /^https?:$/.test(link.protocol) ? link.href : undefined;
}

/** Lists the links that running plugins declare, and a link to each webapp that has none. */
export function PluginLinks() {
  const refresh = { on: ['plugin', 'setting'] };
  const webapps = useApi<string[]>('/webapps', refresh).data ?? [];
  const plugins = useApi<PluginDetails[]>('/plugins', refresh).data ?? [];
  const declared = plugins.flatMap(({ state, consoleLink }) =>
    state === 'running' && consoleLink ? [{ ...consoleLink, url: resolve(consoleLink.url) }] : [],
  );
  const others = webapps
    .map((name) => ({ name, url: `${document.baseURI}${name}/`, tooltip: null }))
    .filter(({ url }) => !declared.some((link) => `${link.url ?? ''}/`.startsWith(url)));
  const links = [...declared, ...others].filter(({ url }) => url);
  if (links.length === 0) return null;
  return (
    <ul aria-label="From plugins">
      {links.map(({ name, url, tooltip }) => (
        <li key={url}>
          <a href={url} title={tooltip ?? undefined} rel="noreferrer">
            <Icon page="elsewhere" />
            {name}
          </a>
        </li>
      ))}
    </ul>
  );
}
