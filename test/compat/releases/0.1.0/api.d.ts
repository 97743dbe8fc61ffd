import type * as api from 'boojum/api';
import type { Duplex } from 'node:stream';
import type { OutgoingHttpHeaders } from 'node:http';
import type { IncomingHttpHeaders } from 'node:http';
import type { z } from 'zod';
import type { IncomingMessage } from 'node:http';
import type { ServerResponse } from 'node:http';
import type { ZodObject } from 'zod';
import type { ZodType } from 'zod';
declare function openConfiguration(options?: api.RouterOptions): Promise<api.Configuration>;
declare function openPluginKit(): Promise<api.PluginKit>;
declare function startRouter(options?: api.RouterOptions): Promise<api.Router>;
declare const VERSION: string;
declare interface Configuration { get(key: string): string; set(key: string, value: string): Promise<string>; declared(): api.Setting<unknown>[]; isLive(key: string): boolean; problems(): string[]; }
declare interface PluginStatus { name: string; version: string; builtIn: boolean; state: 'running' | 'stopped' | 'failed'; error: string | null; }
declare interface Router { readonly home: string; readonly extensions: api.Extensions; readonly scheduler: api.Scheduler; get<T>(token: api.Token<T>): T; plugins(): api.PluginStatus[]; startPlugin(name: string): Promise<void>; stopPlugin(name: string): Promise<void>; startClient(name: string, args?: readonly string[]): Promise<void>; stopClient(name: string): Promise<void>; stop(): Promise<void>; }
declare interface RouterOptions { home?: string; set?: Readonly<Record<string, string>>; service?: boolean; only?: readonly string[]; pluginDirs?: readonly string[]; clock?: api.Clock; onWarning?: (message: string) => void; }
declare type KeyType = (typeof KEY_TYPES)[number];
declare interface PluginKit { makeSigner(signer: string, dir: string, type: api.KeyType): Promise<api.Signer>; packFolder(dir: string, keyPath: string): Promise<{ name: string; version: string; su3: Buffer; }>; trustSigner(certificatePath: string, home?: string): Promise<api.Signer>; offerFolder(dir: string, home?: string): Promise<string>; }
declare interface Signer { signer: string; fingerprint: string; path: string; }
declare interface ClientApp { readonly name: string; startup(args: readonly string[]): void | Promise<void>; shutdown(): void | Promise<void>; }
declare const ClientApp: api.ExtensionPoint<api.ClientApp>;
declare interface Clients { list(): api.ClientStatus[]; start(name: string): Promise<api.ClientStatus>; stop(name: string): Promise<api.ClientStatus>; }
declare const Clients: api.Token<api.Clients>;
declare class HostError extends Error { readonly kind: 'invalid' | 'not-found' | 'conflict'; readonly name = "HostError"; constructor(kind: 'invalid' | 'not-found' | 'conflict', message: string); }
declare interface Lifecycle { start?(): void | Promise<void>; stop?(): void | Promise<void>; }
declare const Lifecycle: api.Token<api.Lifecycle>;
declare interface PluginContext { readonly name: string; readonly dir: string; readonly home: string; readonly installDir: string; readonly service: boolean; }
declare const PluginContext: api.Token<api.PluginContext>;
declare interface Plugins { list(): api.PluginDetails[]; find(name: string): api.PluginDetails; start(name: string): Promise<void>; stop(name: string): Promise<void>; maxPackageBytes(): number; install(su3: Buffer): Promise<api.Installation>; update(name: string, su3: Buffer): Promise<api.Installation>; installOffered(ticket: string): Promise<api.Installation>; remove(name: string): Promise<void>; }
declare const Plugins: api.Token<api.Plugins>;
declare type RunningPlugin = Pick<api.PluginContext, 'name' | 'dir'>;
declare const RunningPlugin: api.ExtensionPoint<api.RunningPlugin>;
declare interface AppContext extends api.PluginContext { readonly log: api.Logger; readonly scheduler: api.Scheduler; readonly settings: api.Settings; readonly extensions: api.Extensions; get<T>(token: api.Token<T>): T; }
declare interface ClientStatus { name: string; main: string; plugin: string | null; managed: boolean | null; state: 'stopped' | 'waiting' | 'starting' | 'running' | 'stopping' | 'failed'; error: string | null; }
declare interface Installation { name: string; version: string; previous: string | null; signer: string | null; outcome: 'running' | 'stopped' | 'next-start' | 'failed' | 'current'; error: string | null; }
declare interface ManagedApp { startup(args: readonly string[], context: api.AppContext): void | Promise<void>; shutdown(): void | Promise<void>; }
declare interface PluginDetails extends api.PluginStatus { enabled: boolean; dir: string; signer: string | null; description: string | null; author: string | null; license: string | null; websiteURL: string | null; updateURL: string | null; consoleLink: { name: string; url: string; tooltip: string | null; icon: string | null; } | null; disableStop: boolean; depends: { name: string; minVersion: string | null; }[]; }
declare function extensionPoint<T>(name: string): api.ExtensionPoint<T>;
declare interface Extensions { all<T>(point: api.ExtensionPoint<T>): readonly T[]; contribute<T>(point: api.ExtensionPoint<T>, value: T): api.Disposable; watch<T>(point: api.ExtensionPoint<T>, attach: (value: T) => api.Disposable | undefined): api.Disposable; }
declare const Extensions: api.Token<api.Extensions>;
declare function service<T>(name: string): api.Token<T>;
declare const setting: { text: typeof text; boolean: typeof boolean; integer: typeof integer; bytes: typeof bytes; choice: typeof choice; custom: typeof custom; };
declare interface Settings { get<T>(setting: api.Setting<T>, name?: string): T; each<T>(setting: api.Setting<T>): Map<string, T>; declared(): api.Setting<unknown>[]; settingFor(key: string): api.Setting<unknown>; keysOf(setting: api.Setting<unknown>): string[]; text(key: string): string; save(key: string, text: string): Promise<string>; onChange(listener: (key: string) => void): api.Disposable; }
declare const Settings: api.Token<api.Settings>;
declare interface Disposable { dispose(): void | Promise<void>; }
declare type ExtensionPoint<T> = api.Token<T> & { readonly many: true; };
declare interface Setting<T> { readonly key: string; readonly default: string; readonly help: string; readonly live?: boolean; readonly local?: boolean; readonly secret?: boolean; parse(text: string): T; }
declare interface SettingOptions<T> { default: T; help: string; live?: boolean; local?: boolean; secret?: boolean; }
declare type Token<T> = symbol & (abstract new (...args: never[]) => T);
declare const LOG_LEVELS: readonly [ "CRIT", "ERROR", "WARN", "INFO", "DEBUG" ];
declare interface Logger { crit(message: string, error?: unknown): void; error(message: string, error?: unknown): void; warn(message: string, error?: unknown): void; info(message: string): void; debug(message: string): void; child(name: string): api.Logger; }
declare const Logger: api.Token<api.Logger>;
declare interface LogSink { write(record: api.LogRecord): void; }
declare const LogSink: api.ExtensionPoint<api.LogSink>;
declare interface Scheduler { now(): number; wallTime(): number; timer(task: api.Task, options?: api.TimerOptions): api.Timer; after(delayMs: number, task: api.Task): api.Timer; every(periodMs: number, task: api.Task): api.Timer; }
declare const Scheduler: api.Token<api.Scheduler>;
declare interface Clock { now(): number; wallTime(): number; wakeAfter(delayMs: number, callback: () => void): () => void; }
declare type LogLevel = (typeof api.LOG_LEVELS)[number];
declare interface LogRecord { time: number; level: api.LogLevel; source: string; message: string; }
declare type Task = () => void | Promise<void>;
declare interface Timer { readonly pending: boolean; schedule(delayMs: number): void; reschedule(delayMs: number, keep: 'earlier' | 'later'): void; force(delayMs: number): void; cancel(): void; }
declare interface TimerOptions { fuzzMs?: number; }
declare function decodeLegacyText(bytes: Buffer, codePage?: string): string;
declare function decodeText(bytes: Buffer): string;
declare function readFileLimited(path: string, maxBytes: number): Promise<Buffer>;
declare function writeFileAtomic(path: string, data: string | Uint8Array, mode?: number): Promise<void>;
declare function describeError(error: unknown): string;
declare function errorCode(error: unknown): string | undefined;
declare function failure(what: string, cause: unknown): Error;
declare function ifMissing(error: unknown): undefined;
declare function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T>;
declare function withDeadline<T>(scheduler: api.Scheduler, limitMs: number, message: string, work: Promise<T>): Promise<T>;
declare function formatBytes(bytes: number): string;
declare function formatDuration(ms: number): string;
declare function parseBytes(text: string): number | undefined;
declare function plural(count: number, noun: string): string;
declare function printable(text: string): string;
declare function splitArguments(text: string): string[];
declare function decode(bytes: Uint8Array, options?: api.bencode.BencodeOptions): api.BencodeValue;
declare function decodePrefix(input: Uint8Array, options?: api.bencode.BencodeOptions): { value: api.BencodeValue; rest: Buffer; };
declare function encode(value: api.Encodable): Buffer;
declare type Encodable = number | bigint | string | Uint8Array | api.bencode.Raw | readonly api.Encodable[] | { readonly [key: string]: api.Encodable | undefined; };
declare class Raw { readonly bytes: Buffer; constructor(bytes: Buffer); }
declare function decodeFile(path: string, options?: api.bencode.BencodeOptions): Promise<api.BencodeValue>;
declare function encodeFile(path: string, value: api.Encodable): Promise<void>;
declare class BencodeError extends Error { readonly offset: number; readonly truncated: boolean; readonly name = "BencodeError"; constructor(problem: string, offset: number, truncated?: boolean); }
declare interface BencodeOptions { maxDepth?: number; maxValues?: number; lenient?: boolean; }
declare class Span extends Raw { private constructor(); static of(input: Uint8Array, options?: api.bencode.BencodeOptions): api.bencode.Span; get type(): 'dict' | 'list' | 'integer' | 'string'; get content(): Buffer | undefined; decode(): api.BencodeValue; count(): number; items(): Generator<api.bencode.Span, void>; entries(): Generator<[ key: Buffer, value: api.bencode.Span ], void>; fields(): Map<string, api.bencode.Span>; }
declare const asBytes: (value: api.BencodeValue | undefined) => Buffer | undefined;
declare const asDict: (value: api.BencodeValue | undefined) => api.BencodeDict | undefined;
declare const asList: (value: api.BencodeValue | undefined) => api.BencodeValue[] | undefined;
declare const asNumber: (value: api.BencodeValue | undefined) => number | undefined;
declare const asText: (value: api.BencodeValue | undefined) => string | undefined;
declare function keyBytes(key: string): Buffer;
declare function keyOf(bytes: Uint8Array): string;
declare interface BencodeDict { [key: string]: api.BencodeValue; }
declare type BencodeValue = number | bigint | Uint8Array | api.BencodeValue[] | api.BencodeDict;
declare function parseMagnet(source: string): api.Magnet | undefined;
declare function parseMetainfo(bytes: Buffer): api.Metainfo;
declare function readMetainfo(path: string): Promise<api.Metainfo>;
declare function swarmHash(hashes: api.InfoHashes): string;
declare class RequestError extends Error { readonly kind: 'invalid' | 'not-found' | 'conflict' | 'unavailable'; readonly name = "RequestError"; constructor(kind: 'invalid' | 'not-found' | 'conflict' | 'unavailable', message: string); }
declare interface Session { readonly running: boolean; readonly network: string; port(network: string): number; add(source: api.Metainfo | api.Magnet, options?: api.AddOptions): Promise<api.Torrent>; find(id: string): api.Torrent; torrents(): api.Torrent[]; active(): api.Torrent[]; labels(): api.LabelStatus[]; stats(): api.SessionStats; history(step: 'second' | 'minute'): api.RateSample[]; freeSpace(dir?: string): Promise<number | null>; }
declare const Session: api.Token<api.Session>;
declare type TorrentListener = (event: api.TorrentEvent) => void;
declare const TorrentListener: api.ExtensionPoint<api.TorrentListener>;
declare const FILE_PRIORITIES: readonly [ "skip", "low", "normal", "high" ];
declare const LEAST_SEED_RATIO = 0.001;
declare const TORRENT_STATES: readonly [ "metadata", "checking", "queued", "downloading", "seeding", "paused", "missing", "error" ];
declare const WHY_CODES: readonly [ "moving", "rate-limited", "complete", "goal-reached", "paused", "queued", "busy", "disk-full", "data-missing", "error", "network-down", "no-peers", "tracker-failed", "cannot-connect", "no-metadata", "pieces-unavailable", "choked", "snubbed" ];
declare class Geometry { readonly totalBytes: number; readonly pieceBytes: number; readonly pieceCount: number; constructor(totalBytes: number, pieceBytes: number); offsetOf(piece: number): number; sizeOf(piece: number): number; paddingAfter(piece: number): number; pieceAt(offset: number): number; piecesOf({ offset, length }: { offset: number; length: number; }): { first: number; end: number; }; contains(piece: number, begin: number, length: number): boolean; blocksIn(piece: number): number; blockId(piece: number, block: number): number; pieceOf(blockId: number): number; blockOf(blockId: number): number; blockSize(piece: number, block: number): number; }
declare interface InfoHashes { readonly infoHash: string | null; readonly infoHashV2: string | null; }
declare interface Magnet { infoHash: string; infoHashV2: string | null; name: string | null; trackers: string[]; webSeeds: string[]; peers: api.PeerAddress[]; select: [ first: number, last: number ][] | null; }
declare interface Metainfo { readonly format: 'v1' | 'v2' | 'hybrid'; readonly name: string; readonly originalName: string; readonly guessedNames: boolean; readonly infoHash: string | null; readonly infoHashV2: string | null; readonly geometry: api.Geometry; readonly length: number; readonly files: readonly api.TorrentFile[]; readonly pieceHashes: Buffer; readonly layers: PieceLayers | null; readonly private: boolean; readonly trackers: readonly (readonly string[])[]; readonly webSeeds: readonly string[]; readonly nodes: readonly { host: string; port: number; }[]; readonly comment: string | null; readonly createdBy: string | null; readonly creationDate: Date | null; readonly infoBytes: Buffer; readonly bytes: Buffer; }
declare interface TorrentFile { readonly path: string; readonly originalPath?: string; readonly parts: readonly string[]; readonly listed: number; readonly length: number; readonly offset: number; readonly link: boolean; readonly target?: readonly string[]; readonly executable: boolean; }
declare interface AddOptions extends Partial<api.TorrentOptions> { dir?: string; peers?: readonly api.PeerAddress[]; paused?: boolean; priorities?: readonly api.FilePriority[]; network?: string; adopted?: api.Adopted; }
declare interface ReadOptions { start?: number; end?: number; signal?: AbortSignal; }
declare interface Torrent { readonly infoHash: string; readonly name: string; readonly trackers: readonly (readonly string[])[]; status(): api.TorrentStatus; counts(): api.TorrentCounts; peers(): api.PeerStatus[]; sources(): api.SourceStatus[]; why(): api.Why; details(): Promise<api.TorrentDetails>; files(): Promise<api.FileStatus[]>; pieces(): Promise<api.PieceStatus>; export(): Promise<Buffer>; read(file: number, options?: api.ReadOptions): AsyncIterable<Buffer>; pause(): Promise<void>; resume(): Promise<void>; recheck(): Promise<void>; move(dir: string, options?: { data?: boolean; }): Promise<void>; rename(name: string, path?: string): Promise<void>; remove(options?: { data?: boolean; }): Promise<void>; configure(options: Partial<api.TorrentOptions>): Promise<void>; setPriority(files: readonly number[], priority: api.FilePriority): Promise<void>; setTrackers(tiers: readonly (readonly string[])[]): Promise<void>; setQueuePosition(position: number): Promise<void>; addPeers(peers: readonly api.PeerAddress[]): Promise<void>; reannounce(): void; }
declare type TorrentEvent = { torrent: api.Torrent; } & ({ type: 'added'; } | { type: 'metadata'; } | { type: 'state'; state: api.TorrentState; } | { type: 'changed'; } | { type: 'piece'; piece: number; } | { type: 'finished'; } | { type: 'error'; message: string; } | { type: 'notice'; message: string; } | { type: 'removed'; });
declare interface Adopted { addedAt?: number; finishedAt?: number; downloaded?: number; uploaded?: number; seedingSeconds?: number; trackers?: readonly (readonly string[])[]; data?: api.AdoptedData; }
declare interface AdoptedData { location: string; paths: readonly string[]; pieces: Uint8Array; files: readonly (api.FileState | null)[]; }
declare interface AddressFilter { blocks(address: api.PeerAddress): boolean; }
declare const AddressFilter: api.ExtensionPoint<api.AddressFilter>;
declare interface BlockSource { readonly name: string; attach(demand: api.Demand): api.Disposable | undefined; }
declare const BlockSource: api.ExtensionPoint<api.BlockSource>;
declare interface ChokePolicy { readonly name: string; createPicker(random: api.Random): api.ChokePicker; }
declare const ChokePolicy: api.ExtensionPoint<api.ChokePolicy>;
declare interface DhtNode { readonly network: string; readonly port: number; introduce(address: api.PeerAddress): void; }
declare const DhtNode: api.ExtensionPoint<api.DhtNode>;
declare interface ListeningPort { readonly network: string; readonly port: number; }
declare const ListeningPort: api.ExtensionPoint<api.ListeningPort>;
declare interface PeerSource { readonly name: string; readonly servesPrivate: boolean; search(swarm: api.Swarm): api.PeerSearch | undefined; }
declare const PeerSource: api.ExtensionPoint<api.PeerSource>;
declare interface PiecePolicy { readonly name: string; createPicker(view: api.PickerView, random: api.Random): api.PiecePicker; }
declare const PiecePolicy: api.ExtensionPoint<api.PiecePolicy>;
declare interface StorageProvider { readonly name: string; open(request: api.StorageRequest): Promise<api.Storage>; probe?(path: string): Promise<api.FileState | null>; space?(dir: string): Promise<{ free: number; total: number; }>; }
declare const StorageProvider: api.ExtensionPoint<api.StorageProvider>;
declare interface Transport { readonly network: string; readonly patience?: number; readonly encryption?: api.EncryptionMode; state?(): api.TransportState; onUp?(listener: () => void): api.Disposable; resolve(name: string): Promise<string[]>; dial(address: api.PeerAddress, signal: AbortSignal): Promise<api.Connection>; listen(port: number, accept: (connection: api.Connection) => void): Promise<api.Listener>; openStream(address: api.PeerAddress, signal: AbortSignal): Promise<Duplex>; openDatagrams(address: api.PeerAddress, receiver: api.DatagramReceiver): Promise<api.DatagramChannel>; listenStreams(port: number, accept: (stream: Duplex, remote: api.PeerAddress) => void): Promise<api.Listener>; bindDatagrams(port: number, user: api.DatagramUser): Promise<api.DatagramSocket>; joinGroup?(group: api.PeerAddress, receive: api.DatagramUser['message']): Promise<api.Group>; }
declare const Transport: api.ExtensionPoint<api.Transport>;
declare class Bitfield { readonly size: number; readonly bytes: Uint8Array; constructor(size: number); static full(size: number): api.Bitfield; static from(bytes: Uint8Array, size: number): api.Bitfield; get count(): number; get complete(): boolean; has(piece: number): boolean; countIn({ first, end }: { first: number; end: number; }): number; copy(): api.Bitfield; add(piece: number): void; delete(piece: number): void; forEach(visit: (piece: number) => void): void; }
declare function transportFor(extensions: api.Extensions, network: string): api.Transport;
declare function verifyPiece(metainfo: api.Metainfo, piece: number, bytes: Uint8Array): boolean;
declare interface WireExtension { readonly name: string; readonly servesPrivate: boolean; serves?(network: string): boolean; handshakeFields?(swarm: api.Swarm): Record<string, api.Encodable>; open(channel: api.ExtensionChannel): api.ExtensionHandler; }
declare const WireExtension: api.ExtensionPoint<api.WireExtension>;
declare function formatAddress({ host, port }: Pick<api.PeerAddress, 'host' | 'port'>): string;
declare const IP_NETWORK = "ip";
declare function parseAddress(text: string): api.PeerAddress;
declare interface PeerAddress { readonly network: string; readonly host: string; readonly port: number; }
declare function hostScope(host: string): api.HostScope;
declare function ipAddress(host: string, port: number): api.PeerAddress;
declare type HostScope = 'loopback' | 'local' | 'public' | 'none';
declare function chooseNetwork(source: api.Metainfo | api.Magnet, { network: given, peers }: Pick<api.AddOptions, 'network' | 'peers'>, service: string): string;
declare const I2P_NETWORK = "i2p";
declare const isI2pNetwork: (network: string) => boolean;
declare function isI2pUrl(url: string): boolean;
declare interface TorrentMaker { make(path: string, options?: api.MakeOptions): Promise<api.Metainfo>; }
declare const TorrentMaker: api.Token<api.TorrentMaker>;
declare interface MakeOptions { format?: api.Metainfo['format']; pieceBytes?: number; trackers?: readonly (readonly string[])[]; webSeeds?: readonly string[]; comment?: string; private?: boolean; exclude?: string; signal?: AbortSignal; onProgress?: (hashedBytes: number, totalBytes: number) => void; onNotice?: (message: string) => void; }
declare interface TrackerProbe { ask(url: string, infoHash: string, left: number, network?: string): Promise<api.TrackerReport>; }
declare const TrackerProbe: api.Token<api.TrackerProbe>;
declare interface TrackerReport { url: string; error: string | null; warning: string | null; seeders: number | null; leechers: number | null; completed: number | null; peers: api.PeerAddress[]; }
declare interface LocalNetwork { readonly whyClosed: string | undefined; find(gateway?: string): Promise<api.Lan>; }
declare const LocalNetwork: api.ExtensionPoint<api.LocalNetwork>;
declare function serviceTransport(extensions: api.Extensions, host: string): api.Transport;
declare interface Lan { readonly gateway: string; readonly address: string; isNeighbour(host: string): boolean; search(group: api.PeerAddress, receive: api.DatagramUser['message']): Promise<api.Group>; }
declare function fetchBytes(text: string, { extensions, scheduler }: api.FetchSurroundings, { maxBytes, signal, network, limitMs }: api.FetchOptions): Promise<Buffer>;
declare function fetchMetainfo(url: string, around: api.FetchSurroundings, options?: Omit<api.FetchOptions, 'maxBytes'>): Promise<api.Metainfo>;
declare class HttpClient { constructor(transport: api.Transport, guard?: api.RequestGuard); get patience(): number; get(first: URL, request: api.HttpRequest): Promise<api.HttpStream>; close(): void; }
declare function httpGet(transport: api.Transport, url: URL, options: api.HttpOptions): Promise<api.HttpReply>;
declare function networkOfSource(url: string, given: string | undefined, service: string): string | undefined;
declare function displayUrl(text: string): string;
declare const guardTracker: api.RequestGuard;
declare const guardWebSeed: api.RequestGuard;
declare function hideUrls(message: string): string;
declare interface FetchOptions { maxBytes: number; signal?: AbortSignal; network?: string; limitMs?: number; }
declare interface FetchSurroundings { extensions: api.Extensions; scheduler: api.Scheduler; }
declare interface Hop { url: URL; host: string; from: string | undefined; }
declare type RequestGuard = (hop: api.Hop) => string | undefined;
declare interface HttpOptions extends Pick<api.HttpRequest, 'host'> { signal: AbortSignal; maxBytes: number; guard?: api.RequestGuard; }
declare interface HttpReply extends Pick<api.HttpStream, 'status' | 'statusLine'> { body: Buffer; }
declare interface HttpRequest { signal: AbortSignal; headers?: OutgoingHttpHeaders; host?: string; }
declare interface HttpStream { status: number; statusLine: string; headers: IncomingHttpHeaders; body: AsyncIterable<Buffer>; discard(): void; }
declare interface I2pSites { open(name: string): Promise<api.SamSession>; }
declare const I2pSites: api.ExtensionPoint<api.I2pSites>;
declare const isI2pTransport: (transport: api.Transport) => transport is api.I2pTransport;
declare function keepKey(path: string): Promise<api.PrivateKey>;
declare interface Sam { open(request: api.SessionRequest): api.SamSession; }
declare const Sam: api.Token<api.Sam>;
declare interface Destination { readonly bytes: Buffer; readonly base64: string; readonly hash: Buffer; readonly b32: string; }
declare interface I2pTransport extends api.Transport { readonly openTrackers: readonly string[]; session(): api.SamSession; onRenewal(listener: () => void): api.Disposable; }
declare interface PrivateKey { readonly destination: api.Destination; readonly bytes: Buffer; }
declare interface ApiRoutes { routes(zod: typeof z): readonly api.Route[] | Promise<readonly api.Route[]>; }
declare const ApiRoutes: api.ExtensionPoint<api.ApiRoutes>;
declare interface ConsoleAddress { readonly url: string; readonly firstLogin?: { password: string; link: string; }; }
declare const ConsoleAddress: api.ExtensionPoint<api.ConsoleAddress>;
declare class HttpError extends Error { readonly status: number; readonly name = "HttpError"; constructor(status: number, message: string); }
declare function route<Params, Query, Body, Result>(definition: api.Route<Params, Query, Body, Result>): api.Route;
declare interface Webapp { readonly name: string; readonly admits?: 'password' | 'anyone'; readonly unlisted?: boolean; handle(request: IncomingMessage, response: ServerResponse): void | Promise<void>; }
declare const Webapp: api.ExtensionPoint<api.Webapp>;
declare interface ApiRequest<Params = unknown, Query = unknown, Body = unknown> { params: Params; query: Query; body: Body; bytes: Buffer; signal: AbortSignal; raw: { request: IncomingMessage; response: ServerResponse; }; }
declare interface Route<Params = unknown, Query = unknown, Body = unknown, Result = unknown> { method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE'; path: string; summary: string; params?: ZodObject & ZodType<Params>; query?: ZodObject & ZodType<Query>; body?: ZodType<Body>; consumes?: string; maxBodyBytes?: number; response?: ZodType<Result>; produces?: string; status?: number; handle(request: api.ApiRequest<Params, Query, Body>): NoInfer<Result> | Promise<NoInfer<Result>>; }
declare interface Command { readonly name: string; readonly description: string; readonly usage?: string; run(args: readonly string[], context: api.CommandContext): void | Promise<void>; }
declare const Command: api.ExtensionPoint<api.Command>;
declare const Shutdown: api.ExtensionPoint<() => void>;
declare interface CommandContext { print(...lines: string[]): void; api<T = unknown>(method: string, path: string, body?: unknown): Promise<T>; }
declare type TorrentState = (typeof api.TORRENT_STATES)[number];
declare type FilePriority = (typeof api.FILE_PRIORITIES)[number];
declare interface TorrentOptions { labels: readonly string[]; inOrder: boolean; superSeed: boolean; upLimit: number; downLimit: number; seedRatio: number | null; seedMinutes: number | null; seedIdleMinutes: number | null; }
declare interface Activity { kind: 'checking' | 'allocating' | 'moving'; progress: number; }
declare interface TorrentStatus extends api.TorrentOptions { infoHash: string; name: string; state: api.TorrentState; progress: number; length: number; left: number; downloaded: number; uploaded: number; ratio: number; downloadRate: number; uploadRate: number; secondsLeft: number | null; peers: number; error: string | null; activity: api.Activity | null; dir: string; path: string; queuePosition: number; private: boolean; network: string; addedAt: number; finishedAt: number | null; seedingSeconds: number; }
declare interface TorrentCounts { files: number; verified: number; idleSeconds: number; }
declare interface TorrentDetails { trackers: readonly (readonly string[])[]; webSeeds: readonly string[]; magnet: string; infoHashV2: string | null; comment: string | null; createdBy: string | null; createdAt: number | null; pieceLength: number; pieceCount: number; }
declare interface FileStatus { index: number; path: string; length: number; priority: api.FilePriority; remaining: number; previewable: number; }
declare interface PieceStatus { count: number; have: Uint8Array; availability: Uint8Array; }
declare interface PeerStatus { address: string; client: string; source: string; network: string; protocol: string | null; encrypted: boolean; progress: number; downloadRate: number; uploadRate: number; chokesUs: boolean; choked: boolean; interested: boolean; interesting: boolean; }
declare interface Why { code: (typeof api.WHY_CODES)[number]; reason: string; advice: string | null; }
declare interface RateSample { time: number; downloadRate: number; uploadRate: number; }
declare interface NetworkStatus extends api.TransportState { network: string; port: number; reachedFromOutside: boolean; }
declare interface SessionStats { downloadRate: number; uploadRate: number; downLimit: number; upLimit: number; alternativeLimits: boolean; peers: number; run: { downloaded: number; uploaded: number; seconds: number; }; total: { downloaded: number; uploaded: number; seconds: number; }; torrents: Record<api.TorrentState, number>; loaded: number; networks: api.NetworkStatus[]; }
declare interface LabelStatus { name: string; torrents: number; dir: string | null; upLimit: number; downLimit: number; seedRatio: number | null; seedMinutes: number | null; seedIdleMinutes: number | null; }
declare interface ByteRange { offset: number; length: number; }
declare interface Supplier extends api.Disposable { reserve(maxBytes: number): api.ByteRange | undefined; deliver(offset: number, bytes: Buffer): Promise<void>; release(): void; }
declare interface SupplierOptions { label: string; convicted(): void; }
declare interface Demand { readonly swarm: api.Swarm; readonly metainfo: api.Metainfo; readonly webSeeds: readonly string[]; join(options: api.SupplierOptions): api.Supplier; }
declare type Random = () => number;
declare interface PickerView { readonly pieceCount: number; readonly piecesHeld: number; wanted(piece: number): boolean; priority(piece: number): number; availability(piece: number): number; }
declare interface PieceOffer { readonly seed: boolean; has(piece: number): boolean; }
declare interface PiecePicker { changed(piece: number): void; pick(offer: api.PieceOffer): number | undefined; }
declare interface ChokeCandidate { readonly downloadRate: number; readonly uploadRate: number; readonly snubbed: boolean; readonly connectedAt: number; readonly choked: boolean; readonly chokeChangedAt: number; }
declare interface ChokeRound { now: number; slots: number; seeding: boolean; }
declare interface ChokePicker { choose<P extends api.ChokeCandidate>(candidates: readonly P[], round: api.ChokeRound): P[]; }
declare interface LongWork { signal?: AbortSignal; onProgress?: (fraction: number) => void; }
declare interface CheckOptions extends api.LongWork { pieces?: api.Bitfield; }
declare interface PrepareOptions extends api.LongWork { skipped?: ReadonlySet<number>; edited?: ReadonlySet<number>; preallocate?: boolean; }
declare interface Ownership { have: api.Bitfield; shared: ReadonlySet<number>; }
declare interface FileState { size: number; modifiedAt: number; ours?: boolean; }
declare interface Storage { stat(): Promise<(api.FileState | null)[]>; check(options?: api.CheckOptions): Promise<api.Bitfield>; prepare(have: api.Bitfield, options?: api.PrepareOptions): Promise<void>; skip?(files: ReadonlySet<number>): Promise<void>; read(offset: number, into: Uint8Array): Promise<void>; write(offset: number, chunks: readonly Uint8Array[]): Promise<void>; flush(): Promise<ReadonlyMap<number, api.FileState>>; finish(have: api.Bitfield): Promise<void>; move(target: api.StorageRequest, options: api.Ownership & api.LongWork): Promise<void>; delete(options: api.Ownership): Promise<void>; close(): Promise<void>; }
declare interface StorageRequest { metainfo: api.Metainfo; dir: string; notice(message: string): void; }
declare interface SwarmPeer { readonly address: api.PeerAddress; readonly seed: boolean; readonly outgoing: boolean; }
declare interface Swarm { readonly infoHash: string; readonly name: string; readonly network: string; readonly private: boolean; readonly nodes: readonly api.PeerAddress[]; readonly trackers: readonly (readonly string[])[]; readonly peerId: Buffer; readonly port: number; readonly starved: boolean; readonly partialSeed?: boolean; progress(): { uploaded: number; downloaded: number; left: number; }; peers(): api.SwarmPeer[]; info(): Buffer | undefined; offerInfo(bytes: Buffer): boolean; addPeers(addresses: readonly api.PeerAddress[], source: string): void; dropPeers(): void; }
declare interface SourceStatus { name: string; state: 'idle' | 'asking' | 'working' | 'failed'; message: string | null; peers: number; seeders: number | null; leechers: number | null; nextInMs: number | null; askedAgoMs?: number; }
declare interface PeerSearch { completed?(): void; refresh?(): void; status(): api.SourceStatus[]; stop(): Promise<void>; }
declare interface ExtensionChannel { readonly swarm: api.Swarm; readonly address: api.PeerAddress; readonly handshake: api.BencodeDict; readonly listenAddress: api.PeerAddress | undefined; send(payload: Uint8Array): void; ban(reason: string): void; }
declare interface ExtensionHandler { message(payload: Buffer): void; close?(): void; }
declare interface Receiver { data(buffer: Buffer, length: number): void; closed(error: Error | undefined): void; }
declare interface Connection { readonly remote: api.PeerAddress; readonly protocol?: string | undefined; readonly queuedBytes: number; receive(receiver: api.Receiver): void; write(bytes: Uint8Array, done?: () => void): void; pause(): void; resume(): void; close(): void; }
declare interface Listener extends api.Disposable { readonly port: number; }
declare interface DatagramChannel { send(message: Uint8Array): void; close(): void; }
declare interface DatagramReceiver { message(message: Buffer, from?: api.PeerAddress): void; error(error: Error): void; }
declare interface DatagramSocket extends api.Listener { send(message: Uint8Array, to: api.PeerAddress): boolean; }
declare interface DatagramUser { claims?(message: Buffer): boolean; message(message: Buffer, from: api.PeerAddress): void; }
declare interface Group extends api.Disposable { send(message: Uint8Array): boolean; }
declare interface TransportState { state: 'idle' | 'connecting' | 'up' | 'down'; message: string | null; advice: string | null; host: string | null; }
declare const ENCRYPTION_MODES: readonly [ "off", "allow", "prefer", "require" ];
declare type EncryptionMode = (typeof api.ENCRYPTION_MODES)[number];
declare interface SessionRequest { name: string; key?: api.PrivateKey; options?: Readonly<Record<string, string>>; datagrams?: boolean; }
declare interface SamSession { readonly self: api.Destination; state(): api.TransportState; onChange(listener: () => void): api.Disposable; ready(signal: AbortSignal): Promise<void>; lookUp(name: string, signal: AbortSignal): Promise<api.Destination>; connect(name: string, signal: AbortSignal, port?: number): Promise<api.SamSocket>; accept(listener: (stream: api.SamStream) => void): api.Disposable; bindDatagrams(receiver: api.SamDatagramReceiver): api.SamDatagrams; close(): Promise<void>; }
declare type SamSocket = Duplex;
declare interface SamStream { readonly peer: api.Destination; readonly port: number; readonly socket: api.SamSocket; }
declare interface SamDatagramReceiver { signed(message: Buffer, from: api.Destination, port: number): void; raw(message: Buffer): void; }
declare interface DatagramRoute { style: 'signed' | 'raw'; to: api.Destination; fromPort: number; toPort: number; }
declare interface SamDatagrams extends api.Disposable { readonly up: boolean; send(message: Uint8Array, route: api.DatagramRoute): boolean; }
declare const KEY_TYPES: readonly [ "p256", "p384", "p521", "rsa2048", "rsa3072", "rsa4096" ];
declare function text(key: string, options: api.SettingOptions<string>): api.Setting<string>;
declare function boolean(key: string, options: api.SettingOptions<boolean>): api.Setting<boolean>;
declare function integer(key: string, options: api.SettingOptions<number> & { min: number; max: number; }): api.Setting<number>;
declare function bytes(key: string, options: api.SettingOptions<string> & { min?: number; }): api.Setting<number>;
declare function choice<const C extends string>(key: string, options: api.SettingOptions<NoInfer<C>> & { of: readonly C[]; }): api.Setting<C>;
declare function custom<T>(key: string, options: api.SettingOptions<string>, parse: (text: string) => T): api.Setting<T>;
type PieceLayers = any;
export declare const ContainerModule: any;
export declare const inject: any;
export declare const injectable: any;
export declare const optional: any;
export { openConfiguration, openPluginKit, startRouter, VERSION, Configuration, PluginStatus, Router, RouterOptions, KeyType, PluginKit, Signer, ClientApp, Clients, HostError, Lifecycle, PluginContext, Plugins, RunningPlugin, AppContext, ClientStatus, Installation, ManagedApp, PluginDetails, extensionPoint, Extensions, service, setting, Settings, Disposable, ExtensionPoint, Setting, SettingOptions, Token, LOG_LEVELS, Logger, LogSink, Scheduler, Clock, LogLevel, LogRecord, Task, Timer, TimerOptions, decodeLegacyText, decodeText, readFileLimited, writeFileAtomic, describeError, errorCode, failure, ifMissing, unlessAborted, withDeadline, formatBytes, formatDuration, parseBytes, plural, printable, splitArguments, parseMagnet, parseMetainfo, readMetainfo, swarmHash, RequestError, Session, TorrentListener, FILE_PRIORITIES, LEAST_SEED_RATIO, TORRENT_STATES, WHY_CODES, BencodeDict, BencodeValue, Encodable, Geometry, InfoHashes, Magnet, Metainfo, TorrentFile, AddOptions, ReadOptions, Torrent, TorrentEvent, Adopted, AdoptedData, AddressFilter, BlockSource, ChokePolicy, DhtNode, ListeningPort, PeerSource, PiecePolicy, StorageProvider, Transport, Bitfield, transportFor, verifyPiece, WireExtension, formatAddress, IP_NETWORK, parseAddress, PeerAddress, hostScope, ipAddress, HostScope, chooseNetwork, I2P_NETWORK, isI2pNetwork, isI2pUrl, TorrentMaker, MakeOptions, TrackerProbe, TrackerReport, LocalNetwork, serviceTransport, Lan, fetchBytes, fetchMetainfo, HttpClient, httpGet, networkOfSource, displayUrl, guardTracker, guardWebSeed, hideUrls, FetchOptions, FetchSurroundings, Hop, RequestGuard, HttpOptions, HttpReply, HttpRequest, HttpStream, I2pSites, isI2pTransport, keepKey, Sam, Destination, I2pTransport, PrivateKey, ApiRoutes, ConsoleAddress, HttpError, route, Webapp, ApiRequest, Route, Command, Shutdown, CommandContext, TorrentState, FilePriority, TorrentOptions, Activity, TorrentStatus, TorrentCounts, TorrentDetails, FileStatus, PieceStatus, PeerStatus, Why, RateSample, NetworkStatus, SessionStats, LabelStatus, ByteRange, Supplier, SupplierOptions, Demand, Random, PickerView, PieceOffer, PiecePicker, ChokeCandidate, ChokeRound, ChokePicker, LongWork, CheckOptions, PrepareOptions, Ownership, FileState, Storage, StorageRequest, SwarmPeer, Swarm, SourceStatus, PeerSearch, ExtensionChannel, ExtensionHandler, Receiver, Connection, Listener, DatagramChannel, DatagramReceiver, DatagramSocket, DatagramUser, Group, TransportState, ENCRYPTION_MODES, EncryptionMode, SessionRequest, SamSession, SamSocket, SamStream, SamDatagramReceiver, DatagramRoute, SamDatagrams };
export declare namespace bencode { export { decode, decodePrefix, encode, Encodable, Raw, decodeFile, encodeFile, BencodeError, BencodeOptions, Span, asBytes, asDict, asList, asNumber, asText, keyBytes, keyOf, BencodeDict, BencodeValue }; }
