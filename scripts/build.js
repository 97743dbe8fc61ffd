// Builds dist/: the modules for Node, the console's page, and the files that plugins bring.
import {
  chmodSync,
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { bundleForNode, pluginDirs } from './bundle.js';
import { dependencyProblems } from './dependencies.js';
import { licencesOf } from './licences.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const metafile = await bundleForNode();
const problems = dependencyProblems(metafile, dependencies);
if (problems.length > 0) {
  for (const problem of problems) console.error(`package.json: ${problem}`);
  process.exit(1);
}

const ui = 'plugins/console/ui';
const page = await build({
  entryPoints: [`${ui}/app.tsx`, `${ui}/index.html`, `${ui}/icon.svg`],
  loader: { '.html': 'copy', '.svg': 'copy' },
  outdir: `dist/${ui}`,
  metafile: true,
  bundle: true,
  minify: true,
  format: 'esm',
  target: ['chrome111', 'firefox121', 'safari16.4'],
  logLevel: 'warning',
});
Object.assign(metafile.outputs, page.metafile.outputs);

// Stale files go afterwards, so that dist/ is never empty under a program that is running from it.
for (const path of readdirSync('dist', { recursive: true }).map((path) => `dist/${path}`)) {
  const isCurrent = path.replaceAll('\\', '/') in metafile.outputs;
  if (!isCurrent && !/^dist.types/.test(path) && statSync(path).isFile()) rmSync(path);
}
for (const path of pluginDirs().flatMap((dir) => [`${dir}/plugin.config`, `${dir}/console`]))
  if (existsSync(path)) cpSync(path, `dist/${path}`, { recursive: true });
writeFileSync('dist/LICENSES.txt', licencesOf({ ...metafile.inputs, ...page.metafile.inputs }));
chmodSync('dist/boojum.js', 0o755);
writeFileSync('dist/.built', '');
