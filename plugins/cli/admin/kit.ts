import { dirname, join } from 'node:path';
import {
  formatBytes,
  openPluginKit,
  writeFileAtomic,
  type KeyType,
} from '../../../core/api/index.js';
import type { CommonOptions } from '../invocation.js';
import { print, printNote } from '../output.js';

export async function keygen(
  signer: string,
  options: { output: string; type: KeyType },
): Promise<void> {
  const kit = await openPluginKit();
  const { path, fingerprint } = await kit.makeSigner(signer, options.output, options.type);
  print(
    `wrote ${join(dirname(path), 'signer.key')}: keep it secret, and keep it, since updates need it`,
    `wrote ${path}: give it to your users`,
    `SHA-256 fingerprint ${fingerprint}`,
  );
}

export async function pack(dir: string, options: { key: string; output?: string }): Promise<void> {
  const { name, version, su3 } = await (await openPluginKit()).packFolder(dir, options.key);
  const path = options.output ?? `${name}-${version}.su3`;
  await writeFileAtomic(path, su3);
  print(`wrote ${path}: ${name} ${version}, ${formatBytes(su3.length)}`);
}

export async function trust(certificate: string, { home }: CommonOptions): Promise<void> {
  const { signer, fingerprint, path } = await (
    await openPluginKit()
  ).trustSigner(certificate, home);
  print(`trusted ${signer}`, `SHA-256 fingerprint ${fingerprint}`);
  printNote(`their plugins will run with the router's full rights; to undo this, delete ${path}`);
}
