// The signers whose plugins may be installed: a certificate for each in certificates/plugin/.
import { createHash, X509Certificate } from 'node:crypto';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { ifMissing } from '../../util/errors.js';
import type { Signer } from '../../api/kit.js';
import { writeFileAtomic } from '../../config/atomic-file.js';
import { makeFolder } from '../../config/make-folder.js';
import { decodeText } from '../../config/decode-text.js';
import { readFileLimited } from '../../config/limited-file.js';
import { isSignedBy, signatureTypeOf } from './signatures.js';
import { readSu3, type Su3 } from './su3.js';

export const MAX_KEY_FILE_BYTES = 64 * 1024;
const DER_SEQUENCE = 0x30;

export interface Certificate extends Signer {
  x509: X509Certificate;
  /** The hash of the public key alone, which stays the same when the certificate is renewed. */
  keyHash: string;
}

const trustDir = (home: string): string => join(home, 'certificates', 'plugin');

export async function readCertificate(path: string): Promise<Certificate> {
  const bytes = await readFileLimited(path, MAX_KEY_FILE_BYTES);
  let x509: X509Certificate;
  try {
    x509 = new X509Certificate(bytes[0] === DER_SEQUENCE ? bytes : decodeText(bytes));
  } catch {
    throw new Error(`${path} is not a certificate; give the signer's .crt file`);
  }
  // On Node 20, toLegacyObject breaks TLS for the whole process unless that was loaded first.
  await import('node:tls');
  const signer: unknown = x509.toLegacyObject().subject.CN;
  if (typeof signer !== 'string') throw new Error(`${path} names no signer: it needs one CN`);
  const key = x509.publicKey.export({ type: 'spki', format: 'der' });
  const keyHash = createHash('sha256').update(key).digest('hex');
  return { signer, path, x509, keyHash, fingerprint: x509.fingerprint256 };
}

/** The trusted certificates of a signer. Files that are not certificates are ignored. */
async function trustedAs(signer: string, home: string): Promise<Certificate[]> {
  const names = (await readdir(trustDir(home)).catch(ifMissing)) ?? [];
  const read = (name: string) => readCertificate(join(trustDir(home), name)).catch(() => []);
  const all = await Promise.all(names.filter((name) => /\.(crt|pem)$/i.test(name)).map(read));
  return all.flat().filter((certificate) => certificate.signer === signer);
}

function validityProblem({ x509, signer }: Certificate, now: number): string | undefined {
  if (now > Date.parse(x509.validTo))
    return `the certificate of ${signer} expired on ${x509.validTo}`;
  if (now >= Date.parse(x509.validFrom)) return undefined;
  return `the certificate of ${signer} is not valid until ${x509.validFrom}`;
}

export async function trust(certificate: Certificate, home: string, now: number): Promise<Signer> {
  const { signer, keyHash, fingerprint, x509 } = certificate;
  signatureTypeOf(x509.publicKey);
  const problem = validityProblem(certificate, now);
  if (problem) throw new Error(problem);
  const known = await trustedAs(signer, home);
  const conflicting = known.find((each) => each.keyHash !== keyHash);
  if (conflicting) {
    throw new Error(
      `${signer} is trusted with another key; to replace it, delete ${conflicting.path}`,
    );
  }
  const name = encodeURIComponent(signer.replaceAll('@', '_at_')).replace(/^\.|\*/g, '_');
  const path = known[0]?.path ?? join(trustDir(home), `${name}.crt`);
  await makeFolder(trustDir(home), 0o700);
  await writeFileAtomic(path, x509.toString());
  return { signer, fingerprint, path };
}

/** Throws unless a trusted signer signed exactly these bytes. */
export async function verifySu3(
  file: Buffer,
  home: string,
  now: number,
): Promise<Su3 & { keyHash: string }> {
  const { signed, signature, ...su3 } = readSu3(file);
  const known = await trustedAs(su3.signer, home);
  if (known.length === 0) {
    throw new Error(
      `its signer, ${su3.signer}, is not trusted; if you do trust them, run "boojum plugin trust CERT"`,
    );
  }
  const matching = known.filter(({ x509 }) => isSignedBy(signed, signature, x509.publicKey));
  const valid = matching.find((certificate) => !validityProblem(certificate, now));
  if (valid) return { ...su3, keyHash: valid.keyHash };
  throw new Error(
    (matching[0] && validityProblem(matching[0], now)) ??
      `its signature is bad: the file is damaged or altered, or ${su3.signer} did not sign it`,
  );
}
