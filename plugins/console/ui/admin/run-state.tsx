// Components that show whether an app or a plugin is running, and ask before stopping one.
import type { ClientStatus } from '../../../../core/api/index.js';
import { Badge, Dialog, type DialogProps, type Tone } from '../components/index.js';
import { sentence } from '../lib/format.js';

const TONES: Record<ClientStatus['state'], Tone> = {
  running: 'good',
  waiting: 'warn',
  starting: 'busy',
  stopping: 'busy',
  stopped: 'idle',
  failed: 'bad',
};

/** Shows the state of a client app or a plugin. */
export function StateBadge({ state }: Pick<ClientStatus, 'state'>) {
  return <Badge tone={TONES[state]}>{sentence(state)}</Badge>;
}

type Props = { name: string } & Pick<DialogProps, 'onSubmit' | 'onClose' | 'children'>;

export function StopDialog({ name, ...rest }: Props) {
  return <Dialog title={`Stop ${name}?`} action="Stop" danger {...rest} />;
}
