// I2P's su3 container: a header, the version, the signer, the content, and a signature over them.
import type { KeyObject } from 'node:crypto';
import { SIGNATURE_TYPES, signatureTypeOf, signBytes } from './signatures.js';

const MAGIC = 'I2Psu3';
const HEADER_BYTES = 40;
const MIN_VERSION_BYTES = 16;
const ZIP_FILE = 0;
const PLUGIN_CONTENT = 2;

/** The byte offset of each header field. */
const AT = {
  format: 7,
  signatureType: 8,
  signatureBytes: 10,
  versionBytes: 13,
  signerBytes: 15,
  contentBytes: 16,
  fileType: 25,
  contentType: 27,
};

export interface Su3 {
  version: string;
  signer: string;
  content: Buffer;
}

export function writeSu3({ version, signer, content }: Su3, key: KeyObject): Buffer {
  const type = signatureTypeOf(key);
  const versionField = Buffer.alloc(Math.max(MIN_VERSION_BYTES, Buffer.byteLength(version)));
  const signerField = Buffer.from(signer);
  if (Math.max(versionField.length, signerField.length) > 0xff) {
    throw new Error('the version and the signer may each have 255 bytes at most');
  }
  versionField.write(version);
  const header = Buffer.alloc(HEADER_BYTES);
  header.write(MAGIC);
  header.writeUInt16BE(type.code, AT.signatureType);
  header.writeUInt16BE(type.bytes, AT.signatureBytes);
  header[AT.versionBytes] = versionField.length;
  header[AT.signerBytes] = signerField.length;
  header.writeBigUInt64BE(BigInt(content.length), AT.contentBytes);
  header[AT.fileType] = ZIP_FILE;
  header[AT.contentType] = PLUGIN_CONTENT;
  const signed = Buffer.concat([header, versionField, signerField, content]);
  return Buffer.concat([signed, signBytes(signed, key)]);
}

function whatItIs(file: Buffer): string {
  const start = file.toString('latin1', 0, 64).trimStart();
  if (file.length === 0) return 'it is empty';
  if (start.startsWith('PK')) return 'it is a zip file with no signature; see "boojum plugin pack"';
  return start.startsWith('<') ? 'it is a web page, not an su3 file' : 'it is not an su3 file';
}

/**
 * Splits a plugin's su3 file into its fields. The caller must check the signature before it trusts
 * them.
 */
export function readSu3(file: Buffer): Su3 & { signed: Buffer; signature: Buffer } {
  if (file.toString('latin1', 0, MAGIC.length) !== MAGIC) throw new Error(whatItIs(file));
  if (file.length < HEADER_BYTES) throw new Error('it is cut short');
  if (file[AT.format] !== 0) throw new Error('it is in a later su3 format than Boojum reads');
  const code = file.readUInt16BE(AT.signatureType);
  const type = Object.values(SIGNATURE_TYPES).find((each) => each.code === code);
  if (!type) throw new Error(`its signature is of type ${code}; only RSA and ECDSA are taken`);
  if (file[AT.fileType] !== ZIP_FILE || file[AT.contentType] !== PLUGIN_CONTENT) {
    throw new Error('it is an su3 file, but not of a plugin');
  }
  const signerAt = HEADER_BYTES + file.readUInt8(AT.versionBytes);
  const contentAt = signerAt + file.readUInt8(AT.signerBytes);
  const signatureAt = contentAt + Number(file.readBigUInt64BE(AT.contentBytes));
  if (file.readUInt16BE(AT.signatureBytes) !== type.bytes) throw new Error('its header is damaged');
  if (file.length < signatureAt + type.bytes) throw new Error('it is cut short');
  if (file.length > signatureAt + type.bytes) throw new Error('it has bytes after its signature');
  return {
    version: file.toString('utf8', HEADER_BYTES, signerAt).replace(/\0+$/, ''),
    signer: file.toString('utf8', signerAt, contentAt),
    content: file.subarray(contentAt, signatureAt),
    signed: file.subarray(0, signatureAt),
    signature: file.subarray(signatureAt),
  };
}
