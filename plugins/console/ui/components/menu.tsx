import { useLayoutEffect, useRef } from 'preact/hooks';
import { toastError } from '../lib/toasts.js';

export interface MenuItem {
  text: string;
  run: () => unknown;
  danger?: boolean;
}

export interface MenuProps {
  groups: MenuItem[][];
  /** The menu's top left corner, in pixels from that of the window. */
  at: { x: number; y: number };
  onClose: () => void;
}

const MARGIN = 8;

/** A pop-up menu, which is open for as long as it is rendered. */
export function Menu({ groups, at, onClose }: MenuProps) {
  const ref = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const menu = ref.current;
    if (!menu) return;
    menu.showModal();
    const fit = (start: number, room: number) => `${Math.max(0, Math.min(start, room - MARGIN))}px`;
    menu.style.left = fit(at.x, innerWidth - menu.offsetWidth);
    menu.style.top = fit(at.y, innerHeight - menu.offsetHeight);
  }, []);

  /**
   * Closes the element first, which restores the focus. A dialog opened next can then return the
   * focus there.
   */
  function leave(): void {
    ref.current?.close();
    onClose();
  }

  async function choose({ run }: MenuItem): Promise<void> {
    leave();
    await run();
  }

  function onKey(event: KeyboardEvent): void {
    const items = [...(ref.current?.querySelectorAll('button') ?? [])];
    const here = items.findIndex((item) => item === event.target);
    const next = { ArrowDown: here + 1, ArrowUp: here - 1, Home: 0, End: -1 }[event.key];
    if (next === undefined) return;
    event.preventDefault();
    items.at(next % items.length)?.focus();
  }

  function onOutside(event: MouseEvent): void {
    event.preventDefault();
    if (event.target === ref.current) leave();
  }

  return (
    <dialog
      ref={ref}
      class="actions"
      aria-label="Actions"
      onCancel={leave}
      onKeyDown={onKey}
      onMouseDown={onOutside}
      onContextMenu={(event) => event.preventDefault()}
    >
      <div role="menu">
        {groups.map((group, index) => (
          <div key={index} role="group">
            {group.map((action) => (
              <button
                key={action.text}
                type="button"
                role="menuitem"
                class={action.danger ? 'quiet error' : 'quiet'}
                onClick={() => void choose(action).catch(toastError)}
              >
                {action.text}
              </button>
            ))}
          </div>
        ))}
      </div>
    </dialog>
  );
}
