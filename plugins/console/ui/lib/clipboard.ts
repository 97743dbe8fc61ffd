import { toast } from './toasts.js';

export async function copy(what: string, text: string): Promise<void> {
  if (isSecureContext) await navigator.clipboard.writeText(text);
  else copyOverHttp(text);
  toast(`Copied ${what}`);
}

/**
 * Browsers offer navigator.clipboard only on HTTPS and localhost, and a NAS is often reached by
 * plain HTTP.
 */
function copyOverHttp(text: string): void {
  const fill = (event: ClipboardEvent): void => {
    event.preventDefault();
    event.clipboardData?.setData('text/plain', text);
  };
  document.addEventListener('copy', fill);
  // eslint-disable-next-line @typescript-eslint/no-deprecated
  const isDone = document.execCommand('copy');
  document.removeEventListener('copy', fill);
  if (!isDone) throw new Error('this browser does not allow copying; select the text instead');
}
