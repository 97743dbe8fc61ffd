// What other plugins may import from snark: its extension points, and the codecs they share.
export * as bencode from '../metainfo/bencode/index.js';
export type { BencodeDict, BencodeValue, Encodable } from '../metainfo/bencode/index.js';
export * from '../discovery/peer-store.js';
export { buildMetainfo, choosePieceBytes, planTorrent, type NewFile } from '../metainfo/create.js';
export { Geometry } from '../metainfo/geometry.js';
export { METAINFO_LIMITS } from '../metainfo/limits.js';
export { formatMagnet, isMetainfo, parseMagnet, type Magnet } from '../metainfo/magnet.js';
export { SHA1_BYTES, swarmHash } from '../metainfo/metainfo.js';
export type { InfoHashes, Metainfo, TorrentFile } from '../metainfo/metainfo.js';
export { parseMetainfo, parseMetainfoFrom, readMetainfo, withTrackers } from '../metainfo/parse.js';
export { PieceHasher, type PieceDigest } from '../metainfo/piece-hasher.js';
export { fitName, foldName } from '../metainfo/safe-names.js';
export { judgePiece, verifyPiece } from '../metainfo/verify.js';
export { I2P, I2P_LINKED, I2P_NETWORK, parseAddress } from '../networks/built-in.js';
export { isI2pHost, isI2pNetwork, isI2pUrl } from '../networks/built-in.js';
export { chooseNetwork, networkNotice, networkOfSource, soleOverlay } from '../networks/choice.js';
export {
  closureOf,
  knownNetworks,
  Networks,
  networksOf,
  transportFor,
} from '../networks/networks.js';
export { newPeerId } from '../wire/peer-id.js';
export * from './actions.js';
export { streamConnection } from '../wire/stream-connection.js';
export * from './address.js';
export type * from './adoption.js';
export * from './bitfield.js';
export * from './block-source.js';
export * from './options.js';
export * from './policies.js';
export * from './session.js';
export * from './settings.js';
export * from './saved-torrents.js';
export * from './status.js';
export * from './storage.js';
export * from './swarm.js';
export * from './transport.js';
