// What other plugins may import from net: HTTP over any Transport, carriers and the local network.
export { Carrier, type CarrierSockets } from './carrier.js';
export { ConnectionSettings } from './connection-settings.js';
export { fetchBytes, fetchMetainfo, isHttpUrl } from './fetch.js';
// eslint-disable-next-line @typescript-eslint/no-deprecated -- boojum/api still exports the old name
export type { FetchOptions, FetchServices, FetchSurroundings } from './fetch.js';
export { guardTracker, guardWebSeed, switchable } from './request-guards.js';
export type { Hop, RequestGuard } from './request-guards.js';
export { HttpClient, type HttpRequest, type HttpStream } from './http-client.js';
export { byFamily } from './http-connection.js';
export { getWhole, httpGet, postJson, type HttpOptions, type HttpReply } from './http.js';
export { displayUrl, hideSecrets, hideUrls } from './secrets.js';
export { allowSetting } from '../allow-list.js';
export { LocalNetwork, type Lan } from './local-network.js';
export { isThisMachine, serviceTransport } from './local-services.js';
