// The buttons and the menu that act on one or more torrents.
import type { TorrentAction, TorrentDetails } from '../../../snark/api/index.js';
import { Button, Menu, type MenuItem, type MenuProps } from '../components/index.js';
import { askMove, askRename } from '../dialogs/edits.js';
import { close, open } from '../dialogs/host.js';
import { OptionsDialog } from '../dialogs/options.js';
import { RemoveDialog } from '../dialogs/remove.js';
import { pathOf, runAction, requeue, type TorrentStatuses } from '../lib/actions.js';
import { api, apiUrl } from '../lib/api.js';
import { copy } from '../lib/clipboard.js';
import { declared } from '../lib/torrents.js';

/** The declared actions that have this kind of button, and that suit at least one of the torrents. */
function offered(targets: TorrentStatuses, button: TorrentAction['button']): MenuItem[] {
  return declared.value.actions
    .filter((action) => action.button === button)
    .filter(({ states }) => !states || targets.some(({ state }) => states.includes(state)))
    .map(({ key, label }) => ({ text: label, run: () => runAction(key, targets) }));
}

const options = (targets: TorrentStatuses): MenuItem => ({
  text: 'Options…',
  run: () => open(<OptionsDialog targets={targets} />),
});

const remove = (targets: TorrentStatuses): MenuItem => ({
  text: 'Remove…',
  run: () => open(<RemoveDialog targets={targets} />),
  danger: true,
});

const maintenance = (targets: TorrentStatuses): MenuItem[] => [
  { text: 'Move…', run: () => askMove(targets) },
  ...offered(targets, 'wide-screen'),
];

function forOne([torrent, ...others]: TorrentStatuses): MenuItem[] {
  if (!torrent || others.length > 0) return [];
  const path = pathOf(torrent);
  const copyMagnet = async (): Promise<void> =>
    copy('the magnet link', (await api.get<TorrentDetails>(`${path}/details`)).magnet);
  const save = (): void =>
    Object.assign(document.createElement('a'), {
      href: apiUrl(`${path}/metainfo`),
      download: '',
    }).click();
  return [
    { text: 'Rename…', run: () => askRename(torrent) },
    { text: 'Copy magnet link', run: copyMagnet },
    ...(torrent.length > 0 ? [{ text: 'Save .torrent', run: save }] : []),
  ];
}

export function showMenu(targets: TorrentStatuses, at: MenuProps['at']): void {
  const queue = (['first', 'up', 'down', 'last'] as const).map((where) => ({
    text: `Queue ${where}`,
    run: () => requeue(targets, where),
  }));
  const groups = [
    [...offered(targets, 'always'), options(targets)],
    maintenance(targets),
    offered(targets, undefined),
    forOne(targets),
    queue,
    [remove(targets)],
  ];
  open(<Menu groups={groups.filter((group) => group.length > 0)} at={at} onClose={close} />);
}

export function ActionButtons({ targets }: { targets: TorrentStatuses }) {
  // The key is the index, so that a button keeps the focus when Pause turns into Resume.
  const buttons = (actions: MenuItem[], look = '') =>
    actions.map(({ text, run, danger }, index) => (
      <Button key={index} class={danger ? 'error' : look} onClick={run}>
        {text}
      </Button>
    ));
  function more({ currentTarget }: { currentTarget: Element }): void {
    const { left, bottom } = currentTarget.getBoundingClientRect();
    showMenu(targets, { x: left, y: bottom + 2 });
  }
  return (
    <>
      {buttons(offered(targets, 'always'))}
      {buttons([options(targets), ...maintenance(targets)], 'optional')}
      {buttons([remove(targets)])}
      <button type="button" aria-haspopup="menu" onClick={more}>
        More
      </button>
    </>
  );
}
