// Builds a form for each setting that the plugins declare. Each setting is saved separately.
import type { ComponentChildren } from 'preact';
import { useId, useRef, useState } from 'preact/hooks';
import type { SettingReply } from '../../api/index.js';
import { Button } from '../components/index.js';
import { api } from '../lib/api.js';
import { messageOf, sentence } from '../lib/format.js';
import { useApi } from '../lib/use-api.js';

const CHOICE_NAMES: Record<string, string> = { true: 'On', false: 'Off' };

const ACRONYMS = /\b(dht|dns|i2p|lsd|pex|rpc|rss|sam|ssrf|tcp|tls|udp|url)\b/g;

export const useSettings = (prefix = '') =>
  useApi<SettingReply[]>(`/settings?prefix=${prefix}`, { on: ['setting', 'plugin'] });

export const isPattern = ({ key }: SettingReply): boolean => key.includes('*');

/** Makes a title from a key: `snark.maxPeersPerTorrent` becomes "Max peers per torrent". */
export function titleOf(key: string): string {
  const words = key.replace(/^[^.]+\.|\*\./g, '').replace(/\.\*$/, '');
  const spaced = words
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .replaceAll('.', ' ')
    .toLowerCase()
    .replace(/\bdir\b/, 'folder');
  return sentence(spaced.replace(ACRONYMS, (word) => word.toUpperCase())).replace(
    /\butp\b/i,
    'µTP',
  );
}

/**
 * Removes the file, key and value from an error, because the form already shows which setting it is
 * about.
 */
const adviceIn = (error: unknown): string =>
  sentence(messageOf(error).replace(/^cannot change \S+ \S+ is ".*?"; /s, ''));

function SettingRow(props: { setting: SettingReply; id?: string; children: ComponentChildren }) {
  const { setting, id, children } = props;
  const key = setting.key.replace('*', 'NAME');
  const name = (
    <>
      <strong>{titleOf(setting.key)}</strong> <code class="muted">{key}</code>
    </>
  );
  return (
    <li class="setting">
      <div>
        {id ? <label for={id}>{name}</label> : <p>{name}</p>}
        <p class="help" id={id && `${id}-help`}>
          {setting.help}
        </p>
      </div>
      {children}
    </li>
  );
}

function ReadOnlySetting({ setting }: { setting: SettingReply }) {
  return (
    <SettingRow setting={setting}>
      <div class="fixed row">
        <p class="grow">{setting.value || <span class="muted">Not set</span>}</p>
        <span class="muted">Read-only</span>
      </div>
    </SettingRow>
  );
}

/**
 * If the key has a `*`, the form also asks for the name to put in its place, and adds that setting.
 */
function EditableSetting(props: { setting: SettingReply; isNamed: boolean; reload: () => void }) {
  const { setting, isNamed, reload } = props;
  const id = useId();
  const form = useRef<HTMLFormElement>(null);
  const [draft, setDraft] = useState<string>();
  const [name, setName] = useState('');
  const [outcome, setOutcome] = useState<{ error?: string; note?: string }>({});
  const adds = isPattern(setting);
  const saved = setting.value ?? (setting.choices ? setting.default : '');
  const value = draft ?? saved;

  async function save(text: string): Promise<void> {
    const key = encodeURIComponent(setting.key.replace('*', () => name.trim()));
    // Move the focus to the field, because the pressed button disappears after saving.
    form.current?.querySelector<HTMLElement>('input, select')?.focus();
    try {
      const { live } = await api.put<SettingReply>(`/settings/${key}`, { value: text });
      setOutcome({ note: live ? 'Saved.' : 'Saved. It applies after a restart.' });
      setDraft(undefined);
      setName('');
      reload();
    } catch (error) {
      setOutcome({ error: adviceIn(error) });
    }
  }

  const control = {
    id,
    value: setting.choices?.find((each) => each.toLowerCase() === value.toLowerCase()) ?? value,
    'aria-invalid': Boolean(outcome.error),
    'aria-describedby': `${id}-outcome ${id}-help`,
    onInput(event: { currentTarget: { value: string } }) {
      setDraft(event.currentTarget.value);
      setOutcome({});
    },
  };
  const submit = (event: Event): void => {
    event.preventDefault();
    void save(value);
  };
  const options = setting.choices && [...new Set([...setting.choices, control.value])];
  return (
    <SettingRow setting={setting} id={id}>
      <form ref={form} onSubmit={submit}>
        <div class="row">
          {adds && (
            <input
              aria-label={`Name for ${setting.key}`}
              placeholder="NAME"
              required
              value={name}
              onInput={(event) => setName(event.currentTarget.value)}
            />
          )}
          {options ? (
            <select {...control}>
              {options.map((choice) => (
                <option key={choice} value={choice}>
                  {CHOICE_NAMES[choice] ?? choice}
                </option>
              ))}
            </select>
          ) : (
            <input
              {...control}
              placeholder={setting.default}
              autocomplete="off"
              spellcheck={false}
            />
          )}
          {adds && <Button type="submit">Add</Button>}
          {!adds && value !== saved && (
            <Button type="submit" kind="primary">
              Save
            </Button>
          )}
          {!adds && value === saved && (isNamed || setting.value !== setting.default) && (
            <Button aria-label={`Reset ${setting.key}`} onClick={() => save('')}>
              Reset
            </Button>
          )}
        </div>
        <p id={`${id}-outcome`} role="status" class={outcome.error ? 'error' : 'saved'}>
          {outcome.error ?? outcome.note}
        </p>
      </form>
    </SettingRow>
  );
}

export function SettingRows({
  settings,
  reload,
}: {
  settings: SettingReply[];
  reload: () => void;
}) {
  // A setting such as snark.label.films.dir is listed only while it is set. It therefore gets a
  // Reset button even when its value is the default.
  const patterns = settings.filter(isPattern).map(({ key }) => key.split('*'));
  const isNamed = ({ key }: SettingReply): boolean =>
    patterns.some(([head = '', tail = '']) => key.startsWith(head) && key.endsWith(tail));
  return (
    <>
      {settings.some(({ local }) => local) && (
        <p class="muted">
          A read-only setting can run code or widen access, so it is changed only on the machine
          itself, with <code>boojum config set</code>.
        </p>
      )}
      <ul class="entries">
        {settings.map((setting) =>
          setting.local ? (
            <ReadOnlySetting key={setting.key} setting={setting} />
          ) : (
            <EditableSetting
              key={setting.key}
              setting={setting}
              isNamed={isNamed(setting)}
              reload={reload}
            />
          ),
        )}
      </ul>
    </>
  );
}
