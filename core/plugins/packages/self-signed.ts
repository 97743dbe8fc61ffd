// Makes a plugin signer's certificate. Node can read X.509 certificates, but cannot create them.
import { createPublicKey, randomBytes, sign, X509Certificate, type KeyObject } from 'node:crypto';
import { AsnConvert } from '@peculiar/asn1-schema';
import * as x509 from '@peculiar/asn1-x509';

const COMMON_NAME_OID = '2.5.4.3';
const RSA_SHA256 = { algorithm: '1.2.840.113549.1.1.11', parameters: null };
const ECDSA_SHA256 = { algorithm: '1.2.840.10045.4.3.2' };

const DAY_MS = 24 * 3600 * 1000;
const VALID_DAYS = 3653;

/** The certificate is valid for ten years. It starts yesterday, in case a user's clock is behind. */
export function selfSigned(commonName: string, key: KeyObject, now: number): X509Certificate {
  const algorithm = new x509.AlgorithmIdentifier(
    key.asymmetricKeyType === 'rsa' ? RSA_SHA256 : ECDSA_SHA256,
  );
  const value = new x509.AttributeValue({ utf8String: commonName });
  const attribute = new x509.AttributeTypeAndValue({ type: COMMON_NAME_OID, value });
  const name = new x509.Name([new x509.RelativeDistinguishedName([attribute])]);
  const publicKey = createPublicKey(key).export({ type: 'spki', format: 'der' });
  // RFC 5280 allows no fractions of a second.
  const inDays = (days: number): Date => new Date(now - (now % 1000) + days * DAY_MS);
  const tbsCertificate = new x509.TBSCertificate({
    // The first byte keeps the number positive.
    serialNumber: Uint8Array.of(1, ...randomBytes(15)).buffer,
    signature: algorithm,
    issuer: name,
    validity: new x509.Validity({ notBefore: inDays(-1), notAfter: inDays(VALID_DAYS) }),
    subject: name,
    subjectPublicKeyInfo: AsnConvert.parse(publicKey, x509.SubjectPublicKeyInfo),
  });
  const signature = sign('sha256', Buffer.from(AsnConvert.serialize(tbsCertificate)), key);
  const certificate = new x509.Certificate({
    tbsCertificate,
    signatureAlgorithm: algorithm,
    signatureValue: Uint8Array.from(signature).buffer,
  });
  return new X509Certificate(Buffer.from(AsnConvert.serialize(certificate)));
}
