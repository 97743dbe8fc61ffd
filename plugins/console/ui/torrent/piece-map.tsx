import type { TorrentStatus } from '../../../snark/api/index.js';
import { Card, ErrorNote } from '../components/index.js';
import { pathOf } from '../lib/actions.js';
import { formatCount, plural } from '../lib/format.js';
import { useApi, useRefresh } from '../lib/use-api.js';

const MAX_CELLS = 400;
const KINDS = { have: 'Have', common: 'Several peers', rare: 'One peer', absent: 'No peer' };

interface Pieces {
  count: number;
  have: string;
  availability: string;
}

/**
 * Groups the pieces into cells. A cell of several pieces takes the colour of its rarest missing
 * piece.
 */
function summarise(pieces: Pieces) {
  const [have, availability] = [atob(pieces.have), atob(pieces.availability)];
  const perCell = Math.ceil(pieces.count / MAX_CELLS);
  const scarcest: number[] = [];
  let had = 0;
  for (let piece = 0; piece < pieces.count; piece++) {
    const isHad = (have.charCodeAt(piece >> 3) & (0x80 >> (piece & 7))) !== 0;
    const cell = Math.floor(piece / perCell);
    if (isHad) had++;
    scarcest[cell] = Math.min(
      scarcest[cell] ?? Infinity,
      isHad ? Infinity : availability.charCodeAt(piece) || 0,
    );
  }
  const cells = scarcest.map((peers) =>
    peers === Infinity ? 'have' : (['absent', 'rare'][peers] ?? 'common'),
  );
  return { cells, perCell, text: `${formatCount(had)} of ${plural(pieces.count, 'piece')}` };
}

export function PieceMap({ torrent }: { torrent: TorrentStatus }) {
  const { data, error, reload } = useApi<Pieces>(`${pathOf(torrent)}/pieces`);
  useRefresh(reload, torrent, 1000);
  const map = data && summarise(data);
  return (
    <Card
      title="Pieces"
      actions={
        map && (
          <span class="muted">
            {map.text}
            {map.perCell > 1 && `, ${map.perCell} to a square`}
          </span>
        )
      }
    >
      <ErrorNote>{error}</ErrorNote>
      <div class="pieces grow" role="img" aria-label={map?.text ?? 'Not known yet'}>
        {map?.cells.map((kind, index) => (
          <i key={index} class={kind} />
        ))}
      </div>
      <div class="row legend muted">
        {Object.entries(KINDS).map(([kind, text]) => (
          <span key={kind}>
            <i class={kind} /> {text}
          </span>
        ))}
      </div>
    </Card>
  );
}
