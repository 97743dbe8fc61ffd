import identify from 'bittorrent-peerid';

/** BEP 20: the client's name and version, for peers that send none in the extension handshake. */
export function clientFromPeerId(peerId: Buffer): string {
  try {
    const { client, version } = identify(peerId);
    return version ? `${client} ${version}` : client;
  } catch {
    return 'unknown';
  }
}
