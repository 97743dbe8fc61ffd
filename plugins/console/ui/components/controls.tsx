import type { ComponentChildren, ComponentProps } from 'preact';
import { useId, useState } from 'preact/hooks';
import { copy } from '../lib/clipboard.js';
import { navigate } from '../lib/navigation.js';
import { toastError } from '../lib/toasts.js';

interface ButtonProps extends Omit<ComponentProps<'button'>, 'onClick'> {
  kind?: 'primary' | 'danger' | 'quiet';
  /**
   * If this returns a promise, the button is busy until it settles, and a rejection is shown as a
   * toast.
   */
  onClick?: () => unknown;
}

export function Button({ kind, onClick, ...rest }: ButtonProps) {
  const [busy, setBusy] = useState(false);
  function click(): void {
    const result = busy ? undefined : onClick?.();
    if (!(result instanceof Promise)) return;
    setBusy(true);
    void result.catch(toastError).finally(() => setBusy(false));
  }
  return <button type="button" class={kind} aria-busy={busy} onClick={click} {...rest} />;
}

/** Shows text, such as an address, with a button that copies it. */
export function Copyable({ what, text }: { what: string; text: string }) {
  return (
    <span class="copyable">
      <code class="clip" title={text}>
        {text}
      </code>
      <Button aria-label={`Copy ${what}`} onClick={() => copy(what, text)}>
        Copy
      </Button>
    </span>
  );
}

/** A link that opens one of the console's pages without reloading. */
export function Link({
  to,
  ...rest
}: { to: string } & Pick<
  ComponentProps<'a'>,
  'children' | 'class' | 'title' | 'tabIndex' | 'aria-current'
>) {
  function click(event: MouseEvent): void {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    navigate(to);
  }
  return <a href={to || '.'} onClick={click} {...rest} />;
}

export interface FieldProps {
  label: ComponentChildren;
  value: string;
  onChange: (value: string) => void;
  help?: ComponentChildren;
  error?: string | null;
  /** With choices, the field is a drop-down list. */
  choices?: readonly (string | readonly [value: string, text: string])[] | null;
  /** Values that the browser suggests while the user types. */
  suggestions?: readonly string[];
  /** With a number of rows, the field is a text area. */
  rows?: number;
  placeholder?: string;
  disabled?: boolean;
  required?: boolean;
}

export function Field(props: FieldProps) {
  const { label, help, error, choices, suggestions, rows, onChange, ...rest } = props;
  const id = useId();
  const control = {
    ...rest,
    id,
    spellcheck: false,
    'aria-invalid': Boolean(error),
    'aria-describedby': `${id}-notes`,
    onInput: (event: { currentTarget: { value: string } }) => onChange(event.currentTarget.value),
  };
  const options = choices?.map((choice) => {
    const [value, text] = typeof choice === 'string' ? [choice, choice] : choice;
    return (
      <option key={value} value={value}>
        {text}
      </option>
    );
  });
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {options ? (
        <select {...control}>{options}</select>
      ) : rows ? (
        <textarea rows={rows} {...control} />
      ) : (
        <input autocomplete="off" list={suggestions && `${id}-list`} {...control} />
      )}
      {suggestions && (
        <datalist id={`${id}-list`}>
          {suggestions.map((value) => (
            <option key={value} value={value} />
          ))}
        </datalist>
      )}
      <div id={`${id}-notes`}>
        {error && (
          <p class="error" role="alert">
            {error}
          </p>
        )}
        {help && <p class="help">{help}</p>}
      </div>
    </div>
  );
}

export function Checkbox(props: {
  label: ComponentChildren;
  checked: boolean;
  disabled?: boolean;
  onChange: (checked: boolean) => void;
}) {
  const { label, onChange, ...rest } = props;
  return (
    <label class="check">
      <input
        type="checkbox"
        {...rest}
        onChange={(event) => onChange(event.currentTarget.checked)}
      />
      <span>{label}</span>
    </label>
  );
}
