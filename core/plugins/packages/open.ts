// Verifies and unpacks a package in memory. Nothing here writes a file or runs the package's code.
import { formatBytes } from '../../util/text.js';
import type { PluginConfig } from '../manifest.js';
import { unzip, type PluginFiles } from './archive.js';
import { inspectContents } from './contents.js';
import { verifySu3 } from './trust.js';

const UNPACKED_FACTOR = 4;

export interface PluginPackage {
  config: PluginConfig;
  files: PluginFiles;
  /** The hash of the key that signed the package. Null for an unsigned folder. */
  keyHash: string | null;
}

function assertFits(bytes: Buffer, maxBytes: number): void {
  if (bytes.length <= maxBytes) return;
  throw new Error(`it is over the limit of ${formatBytes(maxBytes)}; see router.maxPluginSize`);
}

export async function openUnsigned(zip: Buffer, maxBytes: number): Promise<PluginPackage> {
  assertFits(zip, maxBytes);
  const files = await unzip(zip, maxBytes * UNPACKED_FACTOR);
  return { config: inspectContents(files), files, keyHash: null };
}

export async function openSigned(
  file: Buffer,
  maxBytes: number,
  home: string,
  now: number,
): Promise<PluginPackage> {
  assertFits(file, maxBytes);
  const su3 = await verifySu3(file, home, now);
  const opened = await openUnsigned(su3.content, maxBytes);
  for (const key of ['signer', 'version'] as const) {
    const stated = opened.config[key] ?? '';
    if (stated !== su3[key]) {
      throw new Error(
        `it is signed with ${key} ${su3[key]}, but its plugin.config has "${stated}"`,
      );
    }
  }
  return { ...opened, keyHash: su3.keyHash };
}
