// The functions of PluginKit.
import { createPrivateKey, generateKeyPairSync, type KeyObject } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { failure } from '../../util/errors.js';
import type { KeyType, Signer } from '../../api/kit.js';
import { writeFileAtomic } from '../../config/atomic-file.js';
import { decodeText } from '../../config/decode-text.js';
import { readFileLimited } from '../../config/limited-file.js';
import { withProperty } from '../../config/properties.js';
import { homeDir } from '../../router/folders.js';
import { PluginStore } from '../plugin-store.js';
import { zip } from './archive.js';
import { inspectContents, textOf } from './contents.js';
import { readProject } from './project-files.js';
import { SIGNATURE_TYPES } from './signatures.js';
import { writeSu3 } from './su3.js';
import { MAX_KEY_FILE_BYTES, readCertificate, trust } from './trust.js';

async function withErrorPrefix<T>(what: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw failure(what, error);
  }
}

export async function makeSigner(signer: string, dir: string, type: KeyType): Promise<Signer> {
  if (!/^[^\s#\p{Cc}]([^#\p{Cc}]{0,62}[^\s#\p{Cc}])?$/u.test(signer)) {
    throw new Error(
      `"${signer}" cannot be a signer; give up to 64 characters, such as me@example.org`,
    );
  }
  const [keyPath, path] = [join(dir, 'signer.key'), join(dir, 'signer.crt')];
  if (existsSync(keyPath)) {
    throw new Error(`${keyPath} exists, and updates need that key; choose another folder`);
  }
  const { curve, bytes } = SIGNATURE_TYPES[type];
  const { privateKey } = curve
    ? generateKeyPairSync('ec', { namedCurve: curve })
    : generateKeyPairSync('rsa', { modulusLength: bytes * 8 });
  // The ASN.1 packages are slow to load, and no other command needs them.
  const { selfSigned } = await import('./self-signed.js');
  const certificate = selfSigned(signer, privateKey, Date.now());
  await withErrorPrefix(`cannot create ${dir}`, () => mkdir(dir, { recursive: true }));
  await writeFileAtomic(path, certificate.toString());
  await writeFileAtomic(keyPath, privateKey.export({ type: 'pkcs8', format: 'pem' }), 0o600);
  return { signer, path, fingerprint: certificate.fingerprint256 };
}

async function readKey(path: string): Promise<KeyObject> {
  const pem = decodeText(await readFileLimited(path, MAX_KEY_FILE_BYTES));
  try {
    return createPrivateKey(pem);
  } catch {
    throw new Error(`${path} is not an unencrypted private key; see "boojum plugin keygen"`);
  }
}

/** The signer that a key belongs to, according to the .crt file beside it. */
async function ownerOf(key: KeyObject, keyPath: string): Promise<string | undefined> {
  const path = keyPath.replace(/(\.\w+)?$/, '.crt');
  const certificate = await readCertificate(path).catch(() => undefined);
  return certificate?.x509.checkPrivateKey(key) ? certificate.signer : undefined;
}

export function packFolder(
  dir: string,
  keyPath: string,
): Promise<{ name: string; version: string; su3: Buffer }> {
  return withErrorPrefix(`cannot pack ${dir}`, async () => {
    const key = await readKey(keyPath);
    const files = await readProject(dir);
    const { name, version, signer: named } = inspectContents(files);
    const signer = (await ownerOf(key, keyPath)) ?? named;
    if (signer === null)
      throw new Error('put signer=NAME in plugin.config, or the .crt beside the key');
    if (named !== null && named !== signer) {
      throw new Error(`plugin.config has signer=${named}, but the key is that of ${signer}`);
    }
    const config = withProperty(textOf(files, 'plugin.config') ?? '', 'signer', signer);
    files.set('plugin.config', { data: Buffer.from(config), executable: false });
    return { name, version, su3: writeSu3({ version, signer, content: await zip(files) }, key) };
  });
}

export async function trustSigner(certificatePath: string, home?: string): Promise<Signer> {
  const certificate = await readCertificate(certificatePath);
  return withErrorPrefix(`cannot trust ${certificatePath}`, () =>
    trust(certificate, homeDir(home), Date.now()),
  );
}

export function offerFolder(dir: string, home?: string): Promise<string> {
  return withErrorPrefix(`cannot install ${dir}`, async () => {
    const files = await readProject(dir);
    inspectContents(files);
    return new PluginStore(homeDir(home)).offer(await zip(files));
  });
}
