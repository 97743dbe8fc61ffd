import type { TorrentDetails, TorrentStatus } from '../../../snark/api/index.js';
import { formatOption, optionIn } from '../../api/option-text.js';
import { Copyable, DescriptionList, ErrorNote } from '../components/index.js';
import { pathOf } from '../lib/actions.js';
import { formatBytes, formatDate, formatDuration, networkName } from '../lib/format.js';
import { declared } from '../lib/torrents.js';
import { useApi } from '../lib/use-api.js';

/** Maps the label of each option that differs from its default to the option's value. */
function chosenOptions(torrent: TorrentStatus): Record<string, string> {
  const chosen: Record<string, string> = {};
  for (const option of declared.value.options) {
    const text = formatOption(option, optionIn(torrent, option));
    if (text !== formatOption(option, option.default)) chosen[option.label] = text;
  }
  return chosen;
}

export function Details({ torrent }: { torrent: TorrentStatus }) {
  const { data, error } = useApi<TorrentDetails>(`${pathOf(torrent)}/details`, {
    on: ['metadata'],
  });
  return (
    <>
      <ErrorNote>{error}</ErrorNote>
      <div class="columns">
        <DescriptionList
          items={{
            Location: torrent.path,
            Downloaded: formatBytes(torrent.downloaded),
            Uploaded: formatBytes(torrent.uploaded),
            'Place in queue': torrent.queuePosition + 1,
            Added: formatDate(torrent.addedAt),
            Finished: torrent.finishedAt && formatDate(torrent.finishedAt),
            'Seeded for': torrent.seedingSeconds
              ? formatDuration(torrent.seedingSeconds * 1000)
              : null,
            ...chosenOptions(torrent),
            Network: `${networkName(torrent.network)}${torrent.private ? ', private' : ''}`,
          }}
        />
        <DescriptionList
          items={{
            Comment: data?.comment && <bdi>{data.comment}</bdi>,
            'Created by': data?.createdBy,
            Created: data?.createdAt ? formatDate(data.createdAt) : null,
            'Piece size': data?.pieceLength ? formatBytes(data.pieceLength) : null,
            'Web seeds': data?.webSeeds.join(', '),
            'Info-hash': <Copyable what="the info-hash" text={torrent.infoHash} />,
            'v2 info-hash': data?.infoHashV2 && (
              <Copyable what="the v2 info-hash" text={data.infoHashV2} />
            ),
            'Magnet link': data && <Copyable what="the magnet link" text={data.magnet} />,
          }}
        />
      </div>
    </>
  );
}
