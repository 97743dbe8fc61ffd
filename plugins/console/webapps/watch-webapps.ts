// Mounts the webapps that plugins contribute or ship as folders, and follows their switches in
// webapps.config.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expandPath, parseConfig, RunningPlugin } from '../../../core/api/index.js';
import type { Disposable, Extensions, Setting, Settings } from '../../../core/api/index.js';
import { HttpError, Webapp } from '../api/index.js';
import { webappSettings } from './settings.js';
import { serveFile } from './static-files.js';

const { webappOn, webappClasspath } = webappSettings;

const combine = (parts: readonly Disposable[]): Disposable => ({
  async dispose() {
    for (const part of parts) await part.dispose();
  },
});

/**
 * A webapp for each folder in the plugin's console/webapps, and whether the plugin's
 * console/webapps.config switches it on.
 */
function folderWebapps({ dir }: RunningPlugin, home: string): [Webapp, boolean][] {
  const root = join(dir, 'console', 'webapps');
  if (!existsSync(root)) return [];
  const file = `${root}.config`;
  const own = parseConfig(existsSync(file) ? readFileSync(file) : Buffer.alloc(0));
  const folders = readdirSync(root, { withFileTypes: true }).filter((each) => each.isDirectory());
  return folders.map(({ name }) => {
    const read = <T>(field: Setting<T>): T =>
      field.parse(own.get(field.key.replace('*', name)) || field.default);
    const more = read(webappClasspath).map((path) => expandPath(path, home, dir));
    const handle: Webapp['handle'] = async (_request, response) => {
      if (await serveFile([join(root, name), ...more], response)) return;
      throw new HttpError(404, `the ${name} webapp has no such file`);
    };
    return [{ name, handle }, read(webappOn)];
  });
}

export function watchWebapps(
  { home, config, extensions }: { home: string; config: Settings; extensions: Extensions },
  mount: (webapp: Webapp) => Disposable,
): Disposable {
  function mountWhileOn(webapp: Webapp, isOnByDefault = true): Disposable {
    const { name, admits, unlisted } = webapp;
    const handle: Webapp['handle'] = async (request, response) => {
      const folders = config.get(webappClasspath, name).map((path) => expandPath(path, home));
      if (folders.length > 0 && (await serveFile(folders, response))) return;
      await webapp.handle(request, response);
    };
    let mounted: Disposable | undefined;
    const set = (isOn: boolean): void => {
      if (!isOn) void mounted?.dispose();
      mounted = isOn ? (mounted ?? mount({ name, admits, unlisted, handle })) : undefined;
    };
    const follow = (): void => set(config.each(webappOn).get(name) ?? isOnByDefault);
    follow();
    const edits = config.onChange((key) => {
      if (key.startsWith(`webapps.${name}.`)) follow();
    });
    return combine([edits, { dispose: () => set(false) }]);
  }

  return combine([
    extensions.watch(Webapp, (webapp) => mountWhileOn(webapp)),
    extensions.watch(RunningPlugin, (plugin) => {
      const parts: Disposable[] = [];
      try {
        for (const found of folderWebapps(plugin, home)) parts.push(mountWhileOn(...found));
      } catch (error) {
        void combine(parts).dispose();
        throw error;
      }
      return combine(parts);
    }),
  ]);
}
