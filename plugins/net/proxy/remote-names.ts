// When the proxy looks up a name, the request guards never see its address and cannot check it. So
// names that are plainly meant for a local network are refused here.
import { domainToASCII } from 'node:url';

const MAX_NAME_BYTES = 253;
const LABELS = /^[\w-]+(\.[\w-]+)*\.?$/;
const LOCAL_NAME = /^[^.]+\.?$|\.(local|localdomain|lan|home|home\.arpa|internal)\.?$/;

/** Converts a name to lower-case Punycode, and any notation of an IPv4 address to dotted form. */
export const canonicalName = (name: string): string =>
  /^[^\s/\\?#:@%[\]]+$/.test(name) ? domainToASCII(name) || name : name;

/** Throws unless a canonical name may be handed to a proxy. */
export function assertRemoteName(name: string): void {
  if (!LABELS.test(name) || name.length > MAX_NAME_BYTES) throw new Error('no such host');
  if (LOCAL_NAME.test(name)) {
    throw new Error(`${name} is a local name, which a proxy is not asked for; give its address`);
  }
}
