// Reading a method's arguments, as leniently as Transmission does. Unknown ones are ignored.
import { isAbsolute } from 'node:path';
import { z } from 'zod';
import { RequestError } from 'boojum/api';

export type Arguments = Record<string, unknown>;

export function refuse(message: string): never {
  throw new RequestError('invalid', message);
}

export const flag = z
  .literal([true, 1, 'true', false, 0, 'false'], 'give true or false')
  .transform((value) => value === true || value === 1 || value === 'true');

const NOT_AN_AMOUNT = 'give a number from 0';
const amount = z.preprocess(
  (value) => (typeof value === 'string' && value !== '' ? Number(value) : value),
  z
    .number(NOT_AN_AMOUNT)
    .min(0, NOT_AN_AMOUNT)
    .max(2 ** 32, 'give a smaller number'),
);

export const index = z.int(NOT_AN_AMOUNT).min(0, NOT_AN_AMOUNT);
export const folder = z.string('give a full path').refine(isAbsolute, 'give a full path');
/** Some clients send an empty label to mean no label. */
export const labelList = z.array(z.string()).transform((all) => all.filter((each) => each.trim()));

export function read<T>(schema: z.ZodType<T>, value: unknown, name = 'the request'): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const [{ path, message } = { path: [], message: '' }] = result.error.issues;
  return refuse(`${path.join('.') || name}: ${message.replace(/^Invalid input: /, '')}`);
}

export type Value = string | number | boolean;
export type Values = Record<string, Value>;

const schemaOf = (like: Value): z.ZodType<Value> =>
  typeof like === 'boolean' ? flag : typeof like === 'number' ? amount : z.string();

/**
 * Returns `current` with the arguments applied, or undefined if they change nothing. Clients send
 * back every field of a dialog, so only a value that differs counts as a change.
 */
export function changed<V extends Values>(current: V, args: Arguments): V | undefined {
  const differences = Object.entries(current).flatMap(([key, value]) => {
    const wanted = read(schemaOf(value), args[key] ?? value, key);
    return wanted === value ? [] : [[key, wanted] as const];
  });
  return differences.length > 0 ? { ...current, ...Object.fromEntries(differences) } : undefined;
}
