import nodeModule from 'node:module';
import { join, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { failure } from '../util/errors.js';
import { installDir } from '../router/folders.js';

export type Importer = (path: string) => Promise<Record<string, unknown>>;

function importAs(path: string, query: string): ReturnType<Importer> {
  return (import(pathToFileURL(path).href + query) as ReturnType<Importer>).catch(
    (error: unknown) => {
      throw failure(`cannot load ${path}`, error);
    },
  );
}

export const importBuiltIn: Importer = (path) => importAs(path, '');

let loads = 0;
let isHooked = false;

/**
 * Makes an importer that loads installed code anew, so that an update takes effect. Node caches an
 * ES module for ever under its URL, so each importer adds its own number to the URL, and the
 * resolve hook passes that on to nested imports. CommonJS modules under `dir` are removed from the
 * cache instead.
 */
export function freshImporter(dir?: string): Importer {
  const query = `?load=${++loads}`;
  const { cache } = nodeModule.createRequire(import.meta.url);
  for (const path of Object.keys(cache)) {
    if (dir !== undefined && path.startsWith(dir + sep)) Reflect.deleteProperty(cache, path);
  }
  return (path) => {
    // The hook needs a thread, so it is registered only when installed code is first imported.
    if (!isHooked)
      nodeModule.register(pathToFileURL(join(installDir(), 'dist', 'resolve-hook.js')));
    isHooked = true;
    return importAs(path, query);
  };
}
