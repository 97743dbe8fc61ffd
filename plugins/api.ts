// `boojum/api`: for programs that embed the router, and for installed plugins. Every name here must
// stay compatible across releases, so only chosen parts of the plugins' own APIs are exported.
export { ContainerModule, inject, injectable, optional } from 'inversify';

// The router, and what it gives each plugin.
export { openConfiguration, openPluginKit, startRouter, VERSION } from '../core/api/index.js';
export type { Configuration, PluginStatus, Router, RouterOptions } from '../core/api/index.js';
export type { KeyType, PluginKit, Signer } from '../core/api/index.js';
export {
  ClientApp,
  Clients,
  HostError,
  Lifecycle,
  PluginContext,
  Plugins,
  RunningPlugin,
  Saver,
} from '../core/api/index.js';
export type {
  AppContext,
  ClientStatus,
  Installation,
  ManagedApp,
  PluginDetails,
  Unsaved,
} from '../core/api/index.js';
export { extensionPoint, Extensions, service, setting, Settings } from '../core/api/index.js';
export type {
  Disposable,
  ExtensionPoint,
  Setting,
  SettingOptions,
  Token,
} from '../core/api/index.js';
export { ClosedNetwork, NetworkClosure, type Privacy } from '../core/api/index.js';
export { LOG_LEVELS, Logger, LogSink, Scheduler } from '../core/api/index.js';
export type { Clock, LogLevel, LogRecord, Task, Timer, TimerOptions } from '../core/api/index.js';

// Helpers for files, errors and text.
export { decodeLegacyText, decodeText, makeFolder } from '../core/api/index.js';
export { readFileLimited, writeFileAtomic } from '../core/api/index.js';
export {
  describeError,
  errorCode,
  failure,
  ifMissing,
  unlessAborted,
  withDeadline,
} from '../core/api/index.js';
export {
  formatBytes,
  formatDuration,
  parseBytes,
  plural,
  printable,
  splitArguments,
} from '../core/api/index.js';

// Config files that a plugin reads by itself.
export { listItems, parseProperties, unknownKey } from '../core/api/index.js';
export type { Properties, Property } from '../core/api/index.js';

// Limits on what a remote host can make a plugin read, do or store.
export { mapLimited, RateLimiter, readLimited, readMessage } from '../core/api/index.js';
export { TurnsByKey, type Rate } from '../core/api/index.js';
export { backOffMs, type Random } from '../core/api/index.js';
export { METAINFO_LIMITS, PeerStore, senderOf } from './snark/api/index.js';
export type { PeerStoreLimits, Sender, StoredPeer } from './snark/api/index.js';

// Torrents, and the session that holds them.
export { bencode, parseMagnet, parseMetainfo, readMetainfo, swarmHash } from './snark/api/index.js';
export { RequestError, Session, SessionSettings, TorrentListener } from './snark/api/index.js';
export { FILE_PRIORITIES, LEAST_SEED_RATIO, TORRENT_STATES, WHY_CODES } from './snark/api/index.js';
export type { BencodeDict, BencodeValue, Encodable } from './snark/api/index.js';
export type { Geometry, InfoHashes, Magnet, Metainfo, TorrentFile } from './snark/api/index.js';
export type { AddOptions, ReadOptions, Torrent, TorrentEvent } from './snark/api/index.js';
export type { Adopted, AdoptedData } from './snark/api/index.js';
export type * from './snark/api/status.js';
export { TorrentAction, TorrentOption, type TorrentOptions } from './snark/api/index.js';
export type { OptionValue, OptionValues, WithPluginOptions } from './snark/api/index.js';

// Snark's extension points, and the types that they use.
export { AddressFilter } from './snark/api/index.js';
export { BlockSource, ChokePolicy, DhtNode, ListeningPort } from './snark/api/index.js';
export { PeerSource, PiecePolicy, StorageProvider, Transport } from './snark/api/index.js';
export { Bitfield, transportFor, verifyPiece, WireExtension } from './snark/api/index.js';
export { formatAddress, IP_NETWORK, parseAddress, type PeerAddress } from './snark/api/index.js';
export { decodeCompactPeers, encodeCompactPeers } from './snark/api/index.js';
export { hostScope, ipAddress, isPort, type HostScope } from './snark/api/index.js';
export {
  chooseNetwork,
  networkOfSource,
  I2P_NETWORK,
  isI2pHost,
  isI2pNetwork,
  isI2pUrl,
} from './snark/api/index.js';
export type * from './snark/api/block-source.js';
export type * from './snark/api/policies.js';
export type * from './snark/api/storage.js';
export type * from './snark/api/swarm.js';
export type * from './snark/api/transport.js';

// The services of other built-in plugins.
export { TorrentMaker, type MakeOptions } from './storage/api/index.js';
export { TrackerProbe, type TrackerReport } from './tracker/api/index.js';
export { ConnectionSettings, LocalNetwork, type Lan } from './net/api/index.js';
export { isThisMachine, postJson, serviceTransport } from './net/api/index.js';

// Protocols that carry peer connections on the ordinary internet.
export { Carrier, type CarrierSockets } from './net/api/index.js';
export { streamConnection } from './snark/api/index.js';

// HTTP through a Transport, so that net.allow applies to a plugin's requests too.
export { fetchBytes, fetchMetainfo, HttpClient, httpGet } from './net/api/index.js';
export { displayUrl, guardTracker, guardWebSeed, hideSecrets, hideUrls } from './net/api/index.js';
// eslint-disable-next-line @typescript-eslint/no-deprecated -- the old name stays public
export type { FetchOptions, FetchServices, FetchSurroundings } from './net/api/index.js';
export type { Hop, RequestGuard } from './net/api/index.js';
export type { HttpOptions, HttpReply, HttpRequest, HttpStream } from './net/api/index.js';

// Sessions on an I2P router.
export { I2pSites, isI2pTransport, keepKey, readKeyFile } from './i2p/api/index.js';
export { Sam, TunnelSockets } from './i2p/api/index.js';
export { decodeI2pPeers, encodeI2pPeers, withB32Host } from './i2p/api/index.js';
export { encodeBase64 as encodeI2pBase64, parseB32Name } from './i2p/api/index.js';
export type { Destination, I2pTransport, PrivateKey } from './i2p/api/index.js';
export type * from './i2p/api/sam.js';

// The console's extension points.
export { ApiRoutes, ConsoleAddress, HttpError, route, Webapp } from './console/api/index.js';
export type { ApiRequest, Route } from './console/api/index.js';

// The command line's extension points.
export { Command, Shutdown, type CommandContext } from './cli/api/index.js';
