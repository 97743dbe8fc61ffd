// A policy from a plugin can be replaced, withdrawn or broken while a torrent runs.
import type { ChokePicker, PickerView, PiecePicker, PiecePolicy } from '../api/policies.js';
import { rarestFirst } from './rarest-first.js';
import type { SwarmServices } from './services.js';
import { titForTat } from './tit-for-tat.js';

/** Calls the picker of the current policy. If that throws, the built-in policy replaces it. */
class GuardedPicker<Policy extends { name: string }, Picker> {
  private current: { policy: Policy; picker: Picker } | undefined;

  constructor(
    private readonly services: SwarmServices,
    private readonly inForce: () => Policy,
    private readonly builtIn: Policy,
    private readonly create: (policy: Policy) => Picker,
  ) {}

  use<R>(call: (picker: Picker) => R): R {
    const policy = this.inForce();
    try {
      if (this.current?.policy !== policy) this.current = { policy, picker: this.create(policy) };
      return call(this.current.picker);
    } catch (error) {
      this.services.log.error(`the ${policy.name} policy failed`, error);
      this.current = { policy, picker: this.create(this.builtIn) };
      return call(this.current.picker);
    }
  }
}

export function guardedPiecePicker(
  services: SwarmServices,
  view: PickerView,
  own: () => PiecePolicy | undefined,
): PiecePicker {
  const guarded = new GuardedPicker(
    services,
    () => own() ?? services.piecePolicy(),
    rarestFirst,
    (policy) => policy.createPicker(view, services.random),
  );
  return {
    changed: (piece) => guarded.use((picker) => picker.changed(piece)),
    pick: (offer) => guarded.use((picker) => picker.pick(offer)),
  };
}

export function guardedChokePicker(services: SwarmServices): ChokePicker {
  const guarded = new GuardedPicker(
    services,
    () => services.chokePolicy(),
    titForTat,
    (policy) => policy.createPicker(services.random),
  );
  return { choose: (peers, round) => guarded.use((picker) => [...picker.choose(peers, round)]) };
}
