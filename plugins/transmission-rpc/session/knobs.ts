// A knob is one of Boojum's settings, under the one or more names that Transmission has for it.
import type { Setting } from 'boojum/api';
import type { Call } from '../call.js';
import { changed, refuse, type Value, type Values, type Arguments } from '../input.js';
import type { Unit } from '../units.js';
import { Changes, keyOf } from './changes.js';

export interface Knob<V extends Values = Values> {
  values: V;
  /** Called only if `wanted` differs from `values`. */
  turn(wanted: V, changes: Changes): void;
}

export const AS_IT_IS: Unit = { show: (ours) => ours, take: (theirs) => theirs };

/** Gives `turn` the type of `values`. */
export const knob = <V extends Values>(values: V, turn: Knob<V>['turn']): Knob => ({
  values,
  turn,
});

export const fixed = (values: Values, reason: string): Knob =>
  knob(values, (wanted) => {
    refuse(`${Object.keys(values).find((key) => wanted[key] !== values[key]) ?? ''}: ${reason}`);
  });

export function numeric(
  { config }: Call,
  name: string,
  setting: Setting<number>,
  unit = AS_IT_IS,
): Knob {
  return knob({ [name]: unit.show(config.get(setting)) }, (wanted, changes) =>
    changes.save(setting, unit.take(Number(wanted[name]))),
  );
}

export interface Switched<T extends Value> {
  /** Transmission's names for the value and for its switch. */
  names: [value: string, on: string];
  setting: Setting<unknown>;
  /** Fills the `*` in the key of a label's setting. */
  label?: string;
  /** In Transmission's terms. Undefined while it is switched off. */
  inForce: T | undefined;
  /** Shown while it is switched off, until a client gives another. */
  unset: T;
  /** The setting's text. */
  write(value: T | undefined): Value;
}

export function switched<T extends Value>({ spare }: Call, how: Switched<T>): Knob {
  const { names, setting, label, inForce, unset } = how;
  const key = keyOf(setting, label);
  const [value, on] = names;
  const values = { [value]: inForce ?? spare[key] ?? unset, [on]: inForce !== undefined };
  return knob(values, (wanted, changes) => {
    changes.save(setting, how.write(wanted[on] ? (wanted[value] as T) : undefined), label);
    changes.afterwards(() => (spare[key] = wanted[value]));
  });
}

/** For a setting in which 0 is no limit. */
export function limit(
  call: Call,
  names: Switched<number>['names'],
  setting: Setting<number | null>,
  { unit, unset, label }: { unit: Unit; unset: number; label?: string },
): Knob {
  const ours = call.config.get(setting, label) ?? 0;
  return switched<number>(call, {
    names,
    setting,
    label,
    inForce: ours > 0 ? unit.show(ours) : undefined,
    unset,
    write: (value) =>
      value === undefined ? 0 : unit.take(value) || refuse(`${names[0]}: give at least 1`),
  });
}

export function plugin({ plugins }: Call, name: string, pluginName: string): Knob {
  const isOn = plugins.list().some((each) => each.name === pluginName && each.state === 'running');
  return knob({ [name]: isOn }, (_wanted, changes) =>
    changes.afterwards(() => (isOn ? plugins.stop(pluginName) : plugins.start(pluginName))),
  );
}

export function turnKnobs(knobs: readonly Knob[], args: Arguments, call: Call): Promise<void> {
  const changes = new Changes(call);
  for (const each of knobs) {
    const wanted = changed(each.values, args);
    if (wanted) each.turn(wanted, changes);
  }
  return changes.apply();
}
