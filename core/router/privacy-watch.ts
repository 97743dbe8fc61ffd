import { ClosedNetwork, describeClosure } from '../api/closed-networks.js';
import type { Disposable } from '../api/disposable.js';
import { describeError } from '../util/errors.js';
import { sectionOf } from '../config/config-file.js';
import { describeClosed } from '../config/doubts.js';
import type { PluginControl } from '../plugins/plugin-control.js';
import type { Host } from './host.js';

/**
 * Keeps networks closed while a privacy setting seems mistyped, or its new value is not yet in
 * force.
 */
export class PrivacyWatch {
  /** The ClosedNetwork contribution of each current doubt, by its message. */
  private readonly closures = new Map<string, Disposable>();
  /** Messages that wait for the logging plugin to start. Undefined after that. */
  private heldBack: string[] | undefined = [];

  constructor(
    private readonly host: Host,
    private readonly control: PluginControl,
    private readonly onWarning: ((message: string) => void) | undefined,
  ) {
    host.config.onDoubts(() => this.review());
    host.config.onChange((key) => this.apply(key));
    this.review();
  }

  /** Reports the messages that were held back while the plugins were starting. */
  report(): void {
    const lines = this.heldBack ?? [];
    this.heldBack = undefined;
    for (const line of lines) this.tell(line);
  }

  private tell(line: string): void {
    if (this.heldBack) {
      this.heldBack.push(line);
      return;
    }
    // Logged as an error, so that the default log level lets it through.
    this.host.log.error(line);
    this.onWarning?.(line);
  }

  private review(): void {
    const { config, registry } = this.host;
    const doubts = new Map(config.doubts().map((doubt) => [doubt.message, doubt]));
    for (const [message, doubt] of doubts) {
      if (this.closures.has(message)) continue;
      this.closures.set(message, registry.contribute(ClosedNetwork, doubt));
      this.tell(describeClosure(doubt));
    }
    const ended = [...this.closures].filter(([message]) => !doubts.has(message));
    for (const [message, closure] of ended) {
      this.closures.delete(message);
      // The corrected line may be stopping a plugin, so the network stays closed until that is
      // done.
      void this.control.idle().then(() => closure.dispose());
    }
    if (ended.length > 0 && doubts.size === 0)
      this.host.warn('the privacy settings are no longer in doubt, so the network reopens');
  }

  /**
   * A plugin reads most settings only as it starts, so a change restarts it, with the network
   * closed meanwhile.
   */
  private apply(key: string): void {
    const { config, registry } = this.host;
    const setting = config.settingFor(key);
    if (!setting.privacy) return;
    const name = sectionOf(key);
    const plugin = this.control.list().find((each) => each.name === name);
    // A plugin that a bad value kept from starting gets another try after any change.
    const isDue =
      plugin?.state === 'running' ? config.restartsPlugin(key) : plugin?.state === 'failed';
    if (!isDue) return;
    const { networks } = setting.privacy;
    const message = `${key} has changed, so ${describeClosed(networks)} until the ${name} plugin has restarted`;
    const closure = registry.contribute(ClosedNetwork, { networks, message, advice: null });
    void this.control
      .restart(name)
      .catch((error: unknown) =>
        this.tell(`the ${name} plugin did not start again: ${describeError(error)}`),
      )
      .then(() => closure.dispose());
  }
}
