import { useState } from 'preact/hooks';
import type { SettingReply } from '../../api/index.js';
import { Dialog, Field, ErrorNote } from '../components/index.js';
import { api } from '../lib/api.js';
import { useApi } from '../lib/use-api.js';
import { close } from './host.js';

const LABELS = {
  'snark.downLimit': 'Download limit',
  'snark.upLimit': 'Upload limit',
  'snark.altDownLimit': 'Alternative download limit',
  'snark.altUpLimit': 'Alternative upload limit',
  'snark.altSchedule': 'Use the alternative limits',
};

/** Edits the global rate limits and their schedule. */
export function LimitsDialog() {
  const { data: all, error } = useApi<SettingReply[]>('/settings?prefix=snark.');
  const [edits, setEdits] = useState<Record<string, string>>({});
  async function save(): Promise<void> {
    for (const [key, value] of Object.entries(edits)) await api.put(`/settings/${key}`, { value });
  }
  return (
    <Dialog title="Rate limits" action="Save" wide onClose={close} onSubmit={save}>
      <p class="muted">For all torrents together, in bytes a second: 500K, 2M or none.</p>
      <ErrorNote>{error}</ErrorNote>
      <div class="pairs">
        {Object.entries(LABELS).map(([key, label]) => {
          const setting = all?.find((each) => each.key === key);
          const isSchedule = key === 'snark.altSchedule';
          return (
            <Field
              key={key}
              label={label}
              help={isSchedule && setting?.help}
              suggestions={isSchedule ? ['never', 'always'] : undefined}
              placeholder={setting?.default}
              value={
                edits[key] ?? (setting?.value === setting?.default ? '' : (setting?.value ?? ''))
              }
              onChange={(value) => setEdits({ ...edits, [key]: value })}
            />
          );
        })}
      </div>
    </Dialog>
  );
}
