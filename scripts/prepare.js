// npm runs this in a checkout, in the clone of a git URL, and in a linked package. Only the last
// has no source, and it is built already.
import {
  existsSync,
  mkdirSync,
  readFileSync,
  realpathSync,
  unlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';

/**
 * To prepare a git URL, npm installs in a temporary clone, and passes its own `-g` down. That links
 * the clone into the global folder, where the package is then unpacked through the link, and lost.
 * It also deletes the dependencies that were already unpacked there, so the clone packs its own.
 */
function repairGlobalInstall() {
  const { _PACOTE_NO_PREPARE_: isClone, npm_config_global_prefix: prefix } = process.env;
  if (!isClone || !prefix) return;
  const link = join(prefix, process.platform === 'win32' ? '' : 'lib', 'node_modules', 'boojum');
  if (!existsSync(link) || realpathSync(link) !== realpathSync('.')) return;
  unlinkSync(link);
  mkdirSync(link);
  const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
  const bundleDependencies = Object.keys(manifest.dependencies);
  writeFileSync('package.json', JSON.stringify({ ...manifest, bundleDependencies }, null, 2));
}

if (existsSync('core')) {
  repairGlobalInstall();
  await import('./ready.js');
  await import('./types.js');
}
