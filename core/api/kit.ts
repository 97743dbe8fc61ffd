/** The su3 signature types: a curve or a key size, each with its own hash. */
export const KEY_TYPES = ['p256', 'p384', 'p521', 'rsa2048', 'rsa3072', 'rsa4096'] as const;
export type KeyType = (typeof KEY_TYPES)[number];

export interface Signer {
  signer: string;
  /** The SHA-256 of the signer's certificate. */
  fingerprint: string;
  /** The path of the certificate file. */
  path: string;
}

/**
 * Tools for plugin authors, and the operations that are allowed only on the router's own machine.
 */
export interface PluginKit {
  /** Writes DIR/signer.key and DIR/signer.crt. */
  makeSigner(signer: string, dir: string, type: KeyType): Promise<Signer>;
  packFolder(dir: string, keyPath: string): Promise<{ name: string; version: string; su3: Buffer }>;
  trustSigner(certificatePath: string, home?: string): Promise<Signer>;
  /** Copies an unsigned folder into the home folder. Resolves to a ticket for `installOffered`. */
  offerFolder(dir: string, home?: string): Promise<string>;
}
