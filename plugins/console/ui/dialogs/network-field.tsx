import { Field } from '../components/index.js';
import { session } from '../lib/events.js';

const NETWORKS = [
  ['', 'Automatic', 'I2P if its URL or all its usable trackers are there.'],
  ['ip', 'The internet', 'Peers and trackers see your IP address.'],
  ['i2p', 'I2P only', 'Nothing about it leaves I2P. It needs an I2P router.'],
  ['both', 'Both', 'This is not anonymous: peers see your IP address.'],
] as const;

interface Props {
  /** Undefined leaves the choice to the router. */
  value: string | undefined;
  disabled?: boolean;
  onChange: (network: string | undefined) => void;
}

/** Shown only while there is a choice. */
export function NetworkField({ value = '', disabled, onChange }: Props) {
  if (!session.value?.networks.some((each) => each.network === 'i2p')) return null;
  return (
    <Field
      label="Network"
      choices={NETWORKS.map(([network, text]) => [network, text] as const)}
      help={NETWORKS.find(([network]) => network === value)?.[2]}
      disabled={disabled}
      value={value}
      onChange={(network) => onChange(network || undefined)}
    />
  );
}
