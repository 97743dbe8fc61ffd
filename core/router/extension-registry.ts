import type { Disposable } from '../api/disposable.js';
import type { Extensions } from '../api/extensions.js';
import type { ExtensionPoint } from '../api/tokens.js';
import type { CallbackGuard } from '../plugins/error-containment.js';
import type { Scope } from './scope.js';

/** Wraps the value, so that contributing it twice makes two contributions. */
interface Contribution<T> {
  value: T;
}

interface Watcher<T> {
  attach(value: T): Disposable | undefined;
  attached: Map<Contribution<T>, Disposable>;
}

interface PointState<T> {
  contributions: Set<Contribution<T>>;
  watchers: Set<Watcher<T>>;
  /** Each change makes a new array, so a caller of `all` may keep the one that it got. */
  values: readonly T[];
}

export class ExtensionRegistry implements Extensions {
  private readonly registries = new Map<symbol, PointState<unknown>>();

  constructor(private readonly onError: (error: unknown) => void) {}

  all<T>(point: ExtensionPoint<T>): readonly T[] {
    return this.registry(point).values;
  }

  contribute<T>(point: ExtensionPoint<T>, value: T): Disposable {
    const registry = this.registry(point);
    const contribution = { value };
    registry.contributions.add(contribution);
    registry.values = [...registry.values, value];
    for (const watcher of [...registry.watchers]) this.attach(watcher, contribution);
    return {
      dispose: async () => {
        if (!registry.contributions.delete(contribution)) return;
        registry.values = [...registry.contributions].map((each) => each.value);
        await Promise.all([...registry.watchers].map((each) => this.detach(each, contribution)));
      },
    };
  }

  watch<T>(point: ExtensionPoint<T>, attach: (value: T) => Disposable | undefined): Disposable {
    const registry = this.registry(point);
    const watcher: Watcher<T> = { attach, attached: new Map() };
    registry.watchers.add(watcher);
    for (const contribution of [...registry.contributions]) this.attach(watcher, contribution);
    return {
      dispose: async () => {
        registry.watchers.delete(watcher);
        await Promise.all([...watcher.attached.keys()].map((each) => this.detach(watcher, each)));
      },
    };
  }

  /**
   * An Extensions for one plugin or app. Its contributions and watches end when the scope is
   * disposed.
   */
  within(scope: Scope, guard: CallbackGuard): Extensions {
    return {
      all: (point) => this.all(point),
      contribute: (point, value) => scope.add(this.contribute(point, guard(value))),
      watch: (point, attach) => scope.add(this.watch(point, guard(attach))),
    };
  }

  private registry<T>(point: ExtensionPoint<T>): PointState<T> {
    let registry = this.registries.get(point);
    if (!registry) {
      registry = { contributions: new Set(), watchers: new Set(), values: [] };
      this.registries.set(point, registry);
    }
    return registry as PointState<T>;
  }

  private attach<T>(watcher: Watcher<T>, contribution: Contribution<T>): void {
    try {
      const attachment = watcher.attach(contribution.value);
      if (attachment) watcher.attached.set(contribution, attachment);
    } catch (error) {
      this.onError(error);
    }
  }

  private async detach<T>(watcher: Watcher<T>, contribution: Contribution<T>): Promise<void> {
    const attachment = watcher.attached.get(contribution);
    watcher.attached.delete(contribution);
    try {
      await attachment?.dispose();
    } catch (error) {
      this.onError(error);
    }
  }
}
