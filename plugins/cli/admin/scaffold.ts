import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import {
  failure,
  ifMissing,
  installDir,
  pluginNameProblem,
  VERSION,
} from '../../../core/api/index.js';
import { UsageError, withRouter, type CommonOptions } from '../invocation.js';
import { print } from '../output.js';

/**
 * Maps each file in kit/ to its path in the new project. Some are stored under other names, because
 * npm would treat a .gitignore or a package.json in kit/ as part of Boojum's own package.
 */
const FILES = {
  'README.md': 'README.md',
  gitignore: '.gitignore',
  'package.template.json': 'package.json',
  'plugin.config': 'plugin.config',
  'tsconfig.template.json': 'tsconfig.json',
  'src/module.ts': 'src/module.ts',
  'test/plugin.js': 'test/plugin.test.js',
};

/**
 * Builds the .d.ts files if Boojum runs from a git checkout. An installed package already has them.
 */
async function ensureTypes(): Promise<void> {
  const script = join(installDir(), 'scripts', 'types.js');
  if (existsSync(script)) await promisify(execFile)(process.execPath, [script]);
}

export async function scaffold(
  target: string,
  options: CommonOptions & { output?: string },
): Promise<void> {
  const name = basename(target);
  const dir = options.output ?? target;
  const plugins = await withRouter(options, [], (router) => Promise.resolve(router.plugins()));
  const isBuiltIn = plugins.some((plugin) => plugin.builtIn && plugin.name === name.toLowerCase());
  const problem = isBuiltIn ? 'a built-in plugin has it' : pluginNameProblem(name);
  if (problem) throw new UsageError(`a plugin cannot have the name "${name}": ${problem}`);
  const values: Record<string, string> = {
    NAME: name,
    VERSION,
    // The new project depends on this installation of Boojum for its types and its tests.
    BOOJUM: JSON.stringify(`file:${installDir()}`).slice(1, -1),
  };
  try {
    if ((await readdir(dir).catch(ifMissing))?.length)
      throw new Error('it exists, and is not empty');
    await ensureTypes();
    for (const [from, to] of Object.entries(FILES)) {
      const text = await readFile(join(installDir(), 'kit', from), 'utf8');
      await mkdir(dirname(join(dir, to)), { recursive: true });
      await writeFile(
        join(dir, to),
        text.replace(/%([A-Z]+)%/g, (all, key: string) => values[key] ?? all),
      );
    }
  } catch (error) {
    throw failure(`cannot create ${dir}`, error);
  }
  print(
    `made ${dir}; next:`,
    `  cd ${dir}`,
    '  npm install',
    '  npm test',
    '  boojum plugin install --unsigned .',
  );
}
