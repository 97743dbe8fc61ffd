import { printable, setNewest, unlessAborted } from '../../../core/api/index.js';
import { hashOfB32, parseDestination, type Destination } from '../api/index.js';
import type { SamLine } from './line.js';
import type { BridgeSession } from './bridge-session.js';

export const MAX_REMEMBERED = 2048;
export const MAX_WAITING_LOOKUPS = 256;
const MAX_EXTRA_LOOKUPS = 8;

/** Looks up and caches destinations. Host names are not cached, as the address book can change. */
export class DestinationCache {
  /** By b32 name, the least recently used first. */
  private readonly known = new Map<string, Destination>();
  private extraLookUps = 0;

  remember(destination: Destination): void {
    setNewest(this.known, destination.b32, destination, MAX_REMEMBERED);
  }

  /** The destination if it is cached or given in full, or else the name to look up. */
  recall(text: string): Destination | string {
    const name = text.toLowerCase().replace(/\.$/, '');
    const destination = this.known.get(name) ?? parseDestination(text);
    if (destination) this.remember(destination);
    else if (!/^[\w.-]{1,251}\.i2p$/.test(name)) {
      throw new Error(`"${printable(text.slice(0, 80))}" is not an I2P name or destination`);
    }
    return destination ?? name;
  }

  async lookUp(session: BridgeSession, name: string, signal: AbortSignal): Promise<Destination> {
    const { control } = session;
    if (control.pending >= MAX_WAITING_LOOKUPS) throw new Error('too many look-ups are waiting');
    const settled = new AbortController();
    const answer = new Promise<SamLine['fields']>((resolve, reject) => {
      if (control.pending > 0)
        this.lookUpExtra(session, name, settled.signal).then(resolve, () => null);
      control.ask('NAMING LOOKUP', { NAME: name }, settled.signal).then(resolve, reject);
    });
    const reply = await unlessAborted(answer, signal).finally(() => settled.abort());
    const destination = parseDestination(reply.get('VALUE') ?? '');
    if (!destination || hashOfB32(name)?.equals(destination.hash) === false) {
      throw new Error('the I2P router answered with a wrong destination');
    }
    this.remember(destination);
    return destination;
  }

  /**
   * Looks up a name on an extra socket, since the session's own takes one name at a time and an
   * unknown name blocks it for 15 s. An extra socket lacks the session's tunnels and may fail for
   * that reason, so the caller uses only its successes.
   */
  private async lookUpExtra(
    session: BridgeSession,
    name: string,
    signal: AbortSignal,
  ): Promise<SamLine['fields']> {
    if (this.extraLookUps >= MAX_EXTRA_LOOKUPS) throw new Error('every side socket is busy');
    this.extraLookUps++;
    const asking = session.bridge.command('NAMING LOOKUP', { NAME: name }, signal);
    const { socket, reply } = await asking.finally(() => this.extraLookUps--);
    socket.destroy();
    return reply;
  }
}
