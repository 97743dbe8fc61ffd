// Installs and updates plugins from URLs, for the API and for the command line when no service is
// running.
import { HostError, type Installation, type Plugins } from '../../core/api/index.js';
import { fetchBytes, type FetchServices } from '../net/api/index.js';

const FETCH_LIMIT_MS = 15 * 60_000;

function download(
  url: string,
  plugins: Plugins,
  context: FetchServices,
  signal?: AbortSignal,
): Promise<Buffer> {
  const maxBytes = plugins.maxPackageBytes();
  return fetchBytes(url, context, { maxBytes, signal, limitMs: FETCH_LIMIT_MS });
}

export async function installFromUrl(
  url: string,
  plugins: Plugins,
  context: FetchServices,
  signal?: AbortSignal,
): Promise<Installation> {
  return plugins.install(await download(url, plugins, context, signal));
}

/** Updates a plugin from the given URL, or else from its updateURL.su3. */
export async function updateFromUrl(
  { name, url }: { name: string; url?: string | undefined },
  plugins: Plugins,
  context: FetchServices,
  signal?: AbortSignal,
): Promise<Installation> {
  const { updateURL } = plugins.find(name);
  const from = url ?? updateURL;
  if (from === null) {
    throw new HostError(
      'invalid',
      `${name} has no updateURL.su3; give a file or URL to update from`,
    );
  }
  return plugins.update(name, await download(from, plugins, context, signal));
}
