// A SessionField maps one of Boojum's settings to the one or more names that Transmission has for
// it.
import type { Setting } from 'boojum/api';
import type { Call } from '../call.js';
import { changed, refuse, type Value, type Values, type Arguments } from '../input.js';
import type { Unit } from '../units.js';
import { SettingChanges, keyOf } from './changes.js';

export interface SessionField<V extends Values = Values> {
  values: V;
  /** Called only if `wanted` differs from `values`. */
  set(wanted: V, changes: SettingChanges): void;
}

export const SAME_UNIT: Unit = { toRpc: (ours) => ours, fromRpc: (theirs) => theirs };

/** Builds a SessionField, inferring the type of `set`'s argument from `values`. */
export const field = <V extends Values>(values: V, set: SessionField<V>['set']): SessionField => ({
  values,
  set,
});

export const fixed = (values: Values, reason: string): SessionField =>
  field(values, (wanted) => {
    refuse(`${Object.keys(values).find((key) => wanted[key] !== values[key]) ?? ''}: ${reason}`);
  });

export function numeric(
  { config }: Call,
  name: string,
  setting: Setting<number>,
  unit = SAME_UNIT,
): SessionField {
  return field({ [name]: unit.toRpc(config.get(setting)) }, (wanted, changes) =>
    changes.save(setting, unit.fromRpc(Number(wanted[name]))),
  );
}

export interface Switched<T extends Value> {
  /** Transmission's names for the value and for its switch. */
  names: [value: string, on: string];
  setting: Setting<unknown>;
  /** Fills the `*` in the key of a label's setting. */
  label?: string;
  /** The value in Transmission's units, or undefined while it is switched off. */
  inForce: T | undefined;
  /** The value shown while it is switched off, until a client sets another. */
  unset: T;
  /** Converts Transmission's value to the setting's text. */
  write(value: T | undefined): Value;
}

export function switched<T extends Value>({ spare }: Call, how: Switched<T>): SessionField {
  const { names, setting, label, inForce, unset } = how;
  const key = keyOf(setting, label);
  const [value, on] = names;
  const values = { [value]: inForce ?? spare[key] ?? unset, [on]: inForce !== undefined };
  return field(values, (wanted, changes) => {
    changes.save(setting, how.write(wanted[on] ? (wanted[value] as T) : undefined), label);
    changes.afterwards(() => (spare[key] = wanted[value]));
  });
}

/** A value and a switch, for a setting in which 0 means no limit. */
export function limit(
  call: Call,
  names: Switched<number>['names'],
  setting: Setting<number | null>,
  { unit, unset, label }: { unit: Unit; unset: number; label?: string },
): SessionField {
  const ours = call.config.get(setting, label) ?? 0;
  return switched<number>(call, {
    names,
    setting,
    label,
    inForce: ours > 0 ? unit.toRpc(ours) : undefined,
    unset,
    write: (value) =>
      value === undefined ? 0 : unit.fromRpc(value) || refuse(`${names[0]}: give at least 1`),
  });
}

export function pluginSwitch({ plugins }: Call, name: string, pluginName: string): SessionField {
  const isOn = plugins.list().some((each) => each.name === pluginName && each.state === 'running');
  return field({ [name]: isOn }, (_wanted, changes) =>
    changes.afterwards(() => (isOn ? plugins.stop(pluginName) : plugins.start(pluginName))),
  );
}

export function setFields(
  fields: readonly SessionField[],
  args: Arguments,
  call: Call,
): Promise<void> {
  const changes = new SettingChanges(call);
  for (const each of fields) {
    const wanted = changed(each.values, args);
    if (wanted) each.set(wanted, changes);
  }
  return changes.apply();
}
