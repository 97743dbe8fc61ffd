// Holds the one dialog or menu that is open. The shell renders it with DialogHost.
import { signal } from '@preact/signals';
import type { JSX } from 'preact';

const current = signal<JSX.Element | null>(null);

export function open(dialog: JSX.Element): void {
  current.value = dialog;
}

export function close(): void {
  current.value = null;
}

export function DialogHost() {
  return current.value;
}
