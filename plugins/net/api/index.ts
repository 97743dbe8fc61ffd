// HTTP over any Transport, for plugins that must not open sockets of their own.
export { Carrier, type CarrierSockets } from './carrier.js';
export { ConnectionSettings } from './connection-settings.js';
export { fetchBytes, type FetchOptions, type FetchSurroundings } from './fetch-bytes.js';
export { fetchMetainfo, isHttpUrl } from './fetch-metainfo.js';
export { guardTracker, guardWebSeed, switchable, type Hop, type RequestGuard } from './forgery.js';
export { hideUrls } from './hide-urls.js';
export { HttpClient, type HttpRequest, type HttpStream } from './http-client.js';
export { byFamily } from './http-connection.js';
export { getWhole, httpGet, postJson, type HttpOptions, type HttpReply } from './http.js';
export { displayUrl, hideSecrets } from './secrets.js';
export * as socks from './socks.js';
export { allowSetting } from '../allow-list.js';
export { LocalNetwork, type Lan } from './local-network.js';
export { isThisMachine, serviceTransport } from './local-services.js';
