import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useMemo } from 'preact/hooks';
import type { TorrentStatus } from '../../../snark/api/index.js';
import { Badge, Link, Progress } from '../components/index.js';
import type { TorrentStatuses } from '../lib/actions.js';
import { formatBytes, formatDuration, formatPercent, rateOrBlank } from '../lib/format.js';
import { networkName } from '../lib/format.js';
import { navigate } from '../lib/navigation.js';
import { appearance } from '../lib/states.js';
import { useIsNarrow, useVisibleRows } from '../lib/use-visible-rows.js';
import { selectedAmong, cursor, selectRow, selectAll, selected } from './selection.js';
import { showMenu } from './torrent-actions.js';
import { order, type SortKey } from './view.js';

const HEAD_HEIGHT = 30;
const day = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium' });

function name({ infoHash, name, labels }: TorrentStatus) {
  return (
    <>
      <Link to={`torrents/${infoHash}`} class="clip" title={name} tabIndex={-1}>
        <bdi>{name}</bdi>
      </Link>
      {labels.length > 0 && <span class="tag clip">{labels.join(', ')}</span>}
    </>
  );
}

function progress(torrent: TorrentStatus) {
  const { progress, tone } = appearance(torrent);
  return (
    <>
      <Progress value={progress} tone={tone} label="Progress" />
      <span>{formatPercent(progress)}</span>
    </>
  );
}

function state(torrent: TorrentStatus) {
  const { text, tone } = appearance(torrent);
  return (
    <span title={torrent.error ?? undefined}>
      <Badge tone={tone}>{text}</Badge>
    </span>
  );
}

const COLUMNS: [
  key: SortKey,
  title: string,
  cell: (torrent: TorrentStatus) => ComponentChildren,
][] = [
  ['queuePosition', '#', (torrent) => torrent.queuePosition + 1],
  ['name', 'Name', name],
  ['length', 'Size', ({ length }) => length > 0 && formatBytes(length)],
  ['progress', 'Progress', progress],
  ['state', 'State', state],
  ['downloadRate', 'Down', (torrent) => rateOrBlank(torrent.downloadRate)],
  ['uploadRate', 'Up', (torrent) => rateOrBlank(torrent.uploadRate)],
  [
    'secondsLeft',
    'Left',
    ({ secondsLeft }) => (secondsLeft ? formatDuration(secondsLeft * 1000) : ''),
  ],
  [
    'ratio',
    'Ratio',
    ({ ratio }) => <span class={ratio > 0 ? '' : 'muted'}>{ratio.toFixed(2)}</span>,
  ],
  ['peers', 'Peers', (torrent) => torrent.peers || ''],
  ['network', 'Net', (torrent) => networkName(torrent.network)],
  ['addedAt', 'Added', (torrent) => day.format(torrent.addedAt)],
];

function Row({
  torrent,
  index,
  rows,
}: {
  torrent: TorrentStatus;
  index: number;
  rows: TorrentStatuses;
}) {
  const { infoHash } = torrent;
  const isSelected = selected.value.has(infoHash);
  // Preact skips elements that are identical to the last render's, which keeps scrolling fast.
  const cells = useMemo(
    () =>
      COLUMNS.map(([key, , cell]) => (
        <div key={key} role="gridcell" class={key}>
          {cell(torrent)}
        </div>
      )),
    [torrent],
  );
  function click({ target, shiftKey, ctrlKey, metaKey }: MouseEvent): void {
    if (target instanceof Element && target.closest('a')) return;
    const toggles = ctrlKey || metaKey || target instanceof HTMLInputElement;
    selectRow(rows, infoHash, shiftKey ? 'range' : toggles ? 'toggle' : 'only');
  }
  function menu(event: MouseEvent): void {
    if (event.shiftKey) return;
    event.preventDefault();
    if (!isSelected) selectRow(rows, infoHash, 'only');
    showMenu(selectedAmong(rows), event);
  }
  return (
    <div
      role="row"
      id={`row-${infoHash}`}
      class={cursor.value === infoHash ? 'cursor' : undefined}
      aria-rowindex={index + 2}
      aria-selected={isSelected}
      onClick={click}
      onDblClick={({ target }) =>
        target instanceof HTMLInputElement || navigate(`torrents/${infoHash}`)
      }
      onContextMenu={menu}
    >
      <div role="gridcell" class="tick">
        <input
          type="checkbox"
          tabIndex={-1}
          aria-label={`Select ${torrent.name}`}
          checked={isSelected}
          onMouseDown={(event) => event.preventDefault()}
        />
      </div>
      {cells}
    </div>
  );
}

function Head({ rows, chosen }: { rows: TorrentStatuses; chosen: number }) {
  const { key: sorted, reverse } = order.value;
  const isAll = chosen === rows.length;
  return (
    <div role="row" class="head" aria-rowindex={1}>
      <div role="columnheader" class="tick">
        <input
          type="checkbox"
          aria-label="Select all"
          checked={isAll}
          indeterminate={chosen > 0 && !isAll}
          onChange={() => selectAll(isAll ? [] : rows)}
        />
      </div>
      {COLUMNS.map(([key, title]) => (
        <div
          key={key}
          role="columnheader"
          class={key}
          aria-sort={key === sorted ? (reverse ? 'descending' : 'ascending') : undefined}
        >
          <button
            type="button"
            onClick={() => (order.value = { key, reverse: key === sorted && !reverse })}
          >
            {title}
          </button>
        </div>
      ))}
    </div>
  );
}

/** The list of torrents. Only the visible rows are rendered. */
export function TorrentTable({ rows, chosen }: { rows: TorrentStatuses; chosen: number }) {
  const rowHeight = useIsNarrow() ? 66 : 30;
  const view = useVisibleRows(rows.length, rowHeight);
  const shown = rows.slice(view.first, view.end);
  const current = cursor.value;

  useLayoutEffect(() => {
    const grid = view.ref.current;
    const top = rows.findIndex(({ infoHash }) => infoHash === current) * rowHeight;
    if (!grid || top < 0) return;
    const least = top + rowHeight + HEAD_HEIGHT - grid.clientHeight;
    grid.scrollTop = Math.min(top, Math.max(grid.scrollTop, least));
  }, [current]);

  return (
    <div
      ref={view.ref}
      class="torrents"
      role="grid"
      tabIndex={0}
      aria-label="Torrents"
      aria-multiselectable
      aria-rowcount={rows.length + 1}
      aria-activedescendant={
        shown.some(({ infoHash }) => infoHash === current) ? `row-${current ?? ''}` : undefined
      }
      onScroll={view.onScroll}
    >
      <Head rows={rows} chosen={chosen} />
      <div role="rowgroup" style={view.style}>
        {shown.map((torrent, offset) => (
          <Row key={torrent.infoHash} torrent={torrent} index={view.first + offset} rows={rows} />
        ))}
      </div>
    </div>
  );
}
