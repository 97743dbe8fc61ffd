// What other plugins may import from i2p: SAM sessions, and I2P's addresses and keys.
export * from './addresses.js';
export { b32Name, decodeBase64, encodeBase64, hashOfB32, parseB32Name } from './destinations.js';
export { DESTINATION_HASH_BYTES, parseDestination, type Destination } from './destinations.js';
export { DirectSockets, remoteHost } from './direct-sockets.js';
export { generateKey, keepKey, readKeyFile, type PrivateKey } from './keys.js';
export * from './network.js';
export * from './sam.js';
