// Transmission's bandwidth groups are Boojum's labels, whose torrents share the label's limits.
import { z } from 'zod';
import type { Call, Method } from '../call.js';
import { read } from '../input.js';
import { SPEED, UNSET } from '../units.js';
import { fixed, limit, setFields, type SessionField } from './fields.js';

/** The rate limits of a label, or of the session if no label is given. */
export function speedFields(call: Call, label?: string): SessionField[] {
  const { downLimit, upLimit, labelDownLimit, labelUpLimit } = call.snark;
  const [down, up] = label === undefined ? [downLimit, upLimit] : [labelDownLimit, labelUpLimit];
  const how = { unit: SPEED, unset: UNSET.speed, label };
  return [
    limit(call, ['speed-limit-down', 'speed-limit-down-enabled'], down, how),
    limit(call, ['speed-limit-up', 'speed-limit-up-enabled'], up, how),
  ];
}

const groupFields = (call: Call, name: string): SessionField[] => [
  ...speedFields(call, name),
  fixed({ honorsSessionLimits: true }, "in Boojum the session's limits hold for every group"),
];

export const getGroups: Method = (args, call) => {
  const names = z.union([z.string(), z.array(z.string())]).nullish();
  // The specification says `group`, and Transmission itself reads `name`.
  const wanted = [read(names, args.group ?? args.name, 'group') ?? []].flat();
  const group = call.session
    .labels()
    .filter(({ name }) => wanted.length === 0 || wanted.includes(name))
    .map(({ name }) => {
      const values = groupFields(call, name).flatMap((field) => Object.entries(field.values));
      return { name, ...Object.fromEntries(values) };
    });
  return { group };
};

export const setGroup: Method = (args, call) => {
  const { name } = read(z.object({ name: z.string().trim().min(1, 'give one') }), args);
  return setFields(groupFields(call, name), args, call);
};
