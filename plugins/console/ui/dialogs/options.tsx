// Builds form fields from the declared torrent options, and the dialog that edits them.
import { useState } from 'preact/hooks';
import type { OptionValue, TorrentOption } from '../../../snark/api/index.js';
import { formatOption, optionIn, optionSyntax, parseOption } from '../../api/option-text.js';
import { Dialog, Field, type FieldProps } from '../components/index.js';
import { nameOrCount, applyToEach, type TorrentStatuses } from '../lib/actions.js';
import { api } from '../lib/api.js';
import { sentence } from '../lib/format.js';
import { declared } from '../lib/torrents.js';
import { close } from './host.js';

const SWITCH = [
  ['no', 'Off'],
  ['yes', 'On'],
] as const;

/** The word that an empty field stands for. */
function emptyText(option: TorrentOption): string {
  if (option.kind === 'rate') return 'none';
  return option.kind === 'number' && option.default === null ? 'default' : '';
}

function helpFor(option: TorrentOption): string {
  if (option.kind === 'list') return `${sentence(option.help)}. Put commas between them.`;
  const syntax = optionSyntax(option);
  return `${sentence(option.help)}.${syntax ? ` Give ${syntax}.` : ''}`;
}

/**
 * Returns a form field for each option. `changes` holds only the options that the user edited, so
 * each selected torrent keeps its own value for the rest. Without `targets`, the fields start at
 * the defaults.
 */
export function useOptionFields(
  options: readonly TorrentOption[],
  targets: readonly object[] = [{}],
) {
  const [edits, setEdits] = useState<Partial<Record<string, string>>>({});
  const changes: Record<string, OptionValue | undefined> = {};
  const fields = options.map((option): FieldProps & { key: string } => {
    const { key, label } = option;
    const [edit, empty] = [edits[key], emptyText(option)];
    if (edit !== undefined) changes[key] = parseOption(option, edit.trim() || empty);
    const [shared = '', ...others] = new Set(
      targets.map((target) => formatOption(option, optionIn(target, option))),
    );
    const isMixed = others.length > 0 && edit === undefined;
    const isWrong = edit !== undefined && changes[key] === undefined;
    return {
      key,
      label,
      help: helpFor(option),
      choices:
        option.kind === 'choice' ? option.choices : option.kind === 'boolean' ? SWITCH : null,
      value: edit ?? (isMixed || shared === empty ? '' : shared),
      placeholder: isMixed ? 'Various' : empty,
      error: isWrong ? `Give ${optionSyntax(option) ?? ''}` : undefined,
      onChange: (text) => setEdits({ ...edits, [key]: text }),
    };
  });
  return { fields, changes, isValid: fields.every(({ error }) => !error) };
}

export function OptionsDialog({ targets }: { targets: TorrentStatuses }) {
  const options = declared.value.options.filter(({ onlyWhenAdding }) => !onlyWhenAdding);
  const { fields, changes, isValid } = useOptionFields(options, targets);
  const [place, setPlace] = useState<string>();
  const isPlaceWrong = place !== undefined && !/^\s*[1-9]\d*\s*$/.test(place);
  const queuePosition = place === undefined ? undefined : Number(place) - 1;
  const only = targets.length === 1 ? targets[0] : undefined;
  return (
    <Dialog
      title={`Options for ${nameOrCount(targets)}`}
      action="Save"
      wide
      disabled={!isValid || isPlaceWrong}
      onClose={close}
      onSubmit={() =>
        applyToEach(targets, (path) => api.patch(path, { ...changes, queuePosition }))
      }
    >
      <div class="pairs">
        {fields
          .map(({ key, ...field }) => <Field key={key} {...field} />)
          .toSpliced(
            1,
            0,
            <Field
              key="queuePosition"
              label="Place in the queue"
              help="1 starts first."
              value={place ?? (only ? String(only.queuePosition + 1) : '')}
              placeholder={only ? undefined : 'Various'}
              error={isPlaceWrong ? 'Give a whole number, 1 or more' : undefined}
              onChange={setPlace}
            />,
          )}
      </div>
    </Dialog>
  );
}
