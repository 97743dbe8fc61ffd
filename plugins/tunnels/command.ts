import type { Command } from 'boojum/api';
import type { TunnelList, TunnelStatus } from './status.js';

const USAGE = '[start NAME | stop NAME | reload]';

function pathOf([verb, name, ...extra]: readonly string[]): string {
  if (verb === 'reload' && name === undefined) return '/tunnels/reload';
  if ((verb === 'start' || verb === 'stop') && name && extra.length === 0) {
    return `/tunnels/${encodeURIComponent(name)}/${verb}`;
  }
  throw new Error(`use: boojum tunnels ${USAGE}`);
}

function describe({ name, type, state, local, address, message, notes }: TunnelStatus): string[] {
  const details = [address, message, ...notes].filter((line) => line !== null);
  const head = `${name}: ${state} (${[type, local].filter(Boolean).join(', ')})`;
  return [head, ...details.map((line) => `  ${line}`)];
}

export const command: Command = {
  name: 'tunnels',
  description: 'list the I2P tunnels, start or stop one, or read their files again',
  usage: USAGE,
  async run(args, context) {
    const { tunnels, problems } = await (args.length === 0
      ? context.api<TunnelList>('GET', '/tunnels')
      : context.api<TunnelList>('POST', pathOf(args)));
    const lines = tunnels.flatMap(describe);
    if (lines.length === 0) lines.push('no tunnels; define them in i2ptunnel.config');
    context.print(...lines, ...problems);
  },
};
