import type { ComponentChildren } from 'preact';
import { useId, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { messageOf, sentence } from '../lib/format.js';
import { toastError } from '../lib/toasts.js';
import { Button } from './controls.js';
import { ErrorNote } from './display.js';

export interface DialogProps {
  title: string;
  onClose: () => void;
  /** The main button's text. Without it, the dialog has only a Close button. */
  action?: string;
  /**
   * The dialog closes when this finishes, unless it returns false. An error is shown in the dialog.
   */
  onSubmit?: () => unknown;
  /** Work has started that closing will not undo, so the Cancel button reads Close. */
  started?: boolean;
  danger?: boolean;
  disabled?: boolean;
  wide?: boolean;
  children: ComponentChildren;
}

/** A modal dialog, which is open for as long as it is rendered. */
export function Dialog({ title, action, onClose, onSubmit, children, ...look }: DialogProps) {
  const id = useId();
  const ref = useRef<HTMLDialogElement>(null);
  const [busy, setBusy] = useState(false);
  const [error, setError] = useState<string>();

  useLayoutEffect(() => {
    const opener = document.activeElement;
    ref.current?.showModal();
    return () => queueMicrotask(() => opener instanceof HTMLElement && opener.focus());
  }, []);

  async function submit(event: Event): Promise<void> {
    event.preventDefault();
    if (busy) return;
    setBusy(true);
    setError(undefined);
    try {
      if ((await onSubmit?.()) !== false && ref.current) onClose();
    } catch (failure) {
      // The user may have closed the dialog during long work, such as a move.
      if (ref.current) setError(sentence(messageOf(failure)));
      else toastError(failure);
    }
    setBusy(false);
  }

  return (
    <dialog ref={ref} class={look.wide ? 'wide' : undefined} aria-labelledby={id} onClose={onClose}>
      <form class="stack" onSubmit={(event) => void submit(event)}>
        <h2 id={id}>{title}</h2>
        {children}
        <div class="row end buttons">
          <ErrorNote>{error}</ErrorNote>
          <Button onClick={onClose}>{action && !busy && !look.started ? 'Cancel' : 'Close'}</Button>
          {action && (
            <Button
              type="submit"
              kind={look.danger ? 'danger' : 'primary'}
              aria-busy={busy}
              disabled={look.disabled}
            >
              {action}
            </Button>
          )}
        </div>
      </form>
    </dialog>
  );
}
