// The surface of /transmission/rpc. It cannot list its methods, so each one is called.
import { rpcClient } from '../../support/rpc.js';
import { addValue } from './values.js';

const TORRENT_FIELDS =
  `id hashString name downloadDir labels isPrivate file-count torrentFile comment
  creator dateCreated magnetLink pieceCount pieceSize webseeds status error errorString isFinished
  isStalled queuePosition recheckProgress totalSize sizeWhenDone leftUntilDone haveValid haveUnchecked
  corruptEver desiredAvailable percentDone percentComplete metadataPercentComplete downloadedEver
  uploadedEver uploadRatio rateDownload rateUpload addedDate startDate doneDate editDate activityDate
  secondsDownloading secondsSeeding eta etaIdle manualAnnounceTime bandwidthPriority
  honorsSessionLimits group peer-limit maxConnectedPeers peers peersFrom peersConnected
  peersGettingFromUs peersSendingToUs webseedsSendingToUs trackers trackerList trackerStats files
  fileStats priorities wanted primary-mime-type pieces availability downloadLimit downloadLimited
  uploadLimit uploadLimited seedRatioLimit seedRatioMode seedIdleLimit seedIdleMode`.split(/\s+/);

const PLAIN_METHODS =
  `torrent-start torrent-start-now torrent-reannounce torrent-stop torrent-verify
  queue-move-top queue-move-up queue-move-down queue-move-bottom session-stats`.split(/\s+/);

/** `torrent` is one that the service has, with a peer. This ends by stopping the service. */
export async function rpcSurface(service, torrent) {
  const ids = [torrent.infoHash];
  const metainfo = torrent.bytes.toString('base64');
  const calls = [
    ['torrent-get', { ids, fields: TORRENT_FIELDS }],
    ['torrent-add', { metainfo }],
    ['torrent-set', { ids, labels: ['slow'], uploadLimit: 5, uploadLimited: true }],
    ['torrent-rename-path', { ids, path: torrent.name, name: 'renamed' }],
    ['torrent-set-location', { ids, location: `${service.dir}/moved`, move: true }],
    ...PLAIN_METHODS.map((method) => [method, { ids }]),
    ['group-set', { name: 'slow', 'speed-limit-up': 5, 'speed-limit-up-enabled': true }],
    ['group-get', {}],
    ['session-set', { 'speed-limit-up': 5 }],
    ['session-get', {}],
    ['free-space', { path: service.dir }],
    ['torrent-remove', { ids, 'delete-local-data': true }],
    ['torrent-add', { metainfo, paused: true, 'download-dir': service.dir }],
    ['session-close', {}],
  ];
  const surface = {};
  const rpc = rpcClient(service);
  // These two are refused here, but with a reason of their own.
  for (const method of ['port-test', 'blocklist-update']) {
    const { result } = await rpc.send(JSON.stringify({ method }));
    if (result !== 'method name not recognized') surface[method] = {};
  }
  for (const [method, args] of calls) addValue(surface, method, await rpc.call(method, args));
  return surface;
}
