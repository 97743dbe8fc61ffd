import { Dialog, DescriptionList } from '../components/index.js';
import { askAdd } from '../dialogs/add.js';
import { CreateDialog } from '../dialogs/create.js';
import { close, open } from '../dialogs/host.js';
import { OptionsDialog } from '../dialogs/options.js';
import { RemoveDialog } from '../dialogs/remove.js';
import { runAction, type TorrentStatuses } from '../lib/actions.js';
import { isTyping } from '../lib/input.js';
import { navigate } from '../lib/navigation.js';
import { toastError } from '../lib/toasts.js';
import { selectedAmong, cursor, selectRow, selectAll } from './selection.js';
import { showMenu } from './torrent-actions.js';

const STEPS: Partial<Record<string, number>> = {
  ArrowDown: 1,
  j: 1,
  J: 1,
  ArrowUp: -1,
  k: -1,
  K: -1,
  PageDown: 20,
  PageUp: -20,
  End: Infinity,
  Home: -Infinity,
};

const HELP = {
  '/': 'Search',
  'A, C': 'Add, or create, a torrent',
  '↓ ↑, J K': 'Move through the list. Shift selects a range; Ctrl keeps the selection',
  Space: 'Select this one, or not',
  'Ctrl+A, Esc': 'Select all, or none',
  Enter: 'Open it',
  'P, R': 'Pause, or resume',
  O: 'Options: labels, limits and goals',
  M: 'The menu of all actions',
  Delete: 'Remove',
};

export function showShortcuts(): void {
  open(
    <Dialog title="Keyboard shortcuts" onClose={close}>
      <DescriptionList items={HELP} />
    </Dialog>,
  );
}

function besideCursor(): { x: number; y: number } {
  const { left = 0, bottom = 0 } =
    document.querySelector('.cursor .name')?.getBoundingClientRect() ?? {};
  return { x: left, y: bottom };
}

function commandFor(event: KeyboardEvent, rows: TorrentStatuses): (() => void) | undefined {
  const { key, shiftKey } = event;
  const isChord = event.ctrlKey || event.metaKey;
  const at = rows.findIndex(({ infoHash }) => infoHash === cursor.value);
  const step = STEPS[key];
  if (step && (!isChord || key.startsWith('Arrow'))) {
    const next = rows[Math.max(0, Math.min(rows.length - 1, at + step))];
    return (
      next &&
      (() => {
        document.querySelector<HTMLElement>('[role=grid]')?.focus();
        selectRow(rows, next.infoHash, shiftKey ? 'range' : isChord ? 'cursor-only' : 'only');
      })
    );
  }
  if (isChord) return key === 'a' ? () => selectAll(rows) : undefined;

  const here = rows[at]?.infoHash;
  const isOnControl = event.target instanceof Element && event.target.closest('a, button, input');
  const targets = selectedAmong(rows);
  const commands: Partial<Record<string, () => void>> = {
    '/': () => document.querySelector<HTMLElement>('[type=search]')?.focus(),
    '?': showShortcuts,
    a: askAdd,
    c: () => open(<CreateDialog />),
    Escape: () => selectAll([]),
    ...(here &&
      !isOnControl && {
        ' ': () => selectRow(rows, here, 'toggle'),
        Enter: () => navigate(`torrents/${here}`),
      }),
    ...(targets.length > 0 && {
      p: () => void runAction('pause', targets).catch(toastError),
      r: () => void runAction('resume', targets).catch(toastError),
      o: () => open(<OptionsDialog targets={targets} />),
      m: () => showMenu(targets, besideCursor()),
      Delete: () => open(<RemoveDialog targets={targets} />),
    }),
  };
  return commands[key];
}

export function handleKey(event: KeyboardEvent, rows: TorrentStatuses): void {
  if (
    event.altKey ||
    event.defaultPrevented ||
    isTyping(event) ||
    document.querySelector('dialog[open]')
  )
    return;
  const command = commandFor(event, rows);
  if (!command) return;
  event.preventDefault();
  command();
}
