import type { NetworkChoice } from '../../../snark/api/index.js';
import { Field } from '../components/index.js';
import { useApi } from '../lib/use-api.js';

const AUTOMATIC: NetworkChoice = {
  network: '',
  title: 'Automatic',
  summary: 'The internet, unless its URL or all its usable trackers are on another network.',
};

interface Props {
  /** Undefined leaves the choice to the router. */
  value: string | undefined;
  disabled?: boolean;
  onChange: (network: string | undefined) => void;
}

/** Shown only while there is a choice. */
export function NetworkField({ value = '', disabled, onChange }: Props) {
  const offered = useApi<NetworkChoice[]>('/session/networks', { on: ['plugin'] }).data ?? [];
  if (offered.every(({ network }) => network === 'ip')) return null;
  const choices = [AUTOMATIC, ...offered];
  return (
    <Field
      label="Network"
      choices={choices.map(({ network, title }) => [network, title] as const)}
      help={choices.find(({ network }) => network === value)?.summary}
      disabled={disabled}
      value={value}
      onChange={(network) => onChange(network || undefined)}
    />
  );
}
