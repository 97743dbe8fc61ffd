import { describeError, type Setting } from 'boojum/api';
import { refuse } from '../input.js';
import type { Services } from '../call.js';

export const keyOf = ({ key }: Setting<unknown>, label = ''): string =>
  key.replace('*', () => label);

/** The changes that one request makes. All are validated before any is applied. */
export class SettingChanges {
  private readonly texts = new Map<string, string>();
  /** The old text of each changed setting that snark reads only when it starts. */
  private readonly beforeRestart = new Map<string, string>();
  private readonly steps: (() => unknown)[] = [];

  constructor(private readonly services: Pick<Services, 'config' | 'clients' | 'snark'>) {}

  /** `label` fills the `*` in the key of a label's setting. */
  save(setting: Setting<unknown>, value: string | number | boolean, label = ''): void {
    const [key, text] = [keyOf(setting, label), String(value)];
    const { config, snark } = this.services;
    if (setting.local) refuse(`${key} is changed only on the machine; use "boojum config set"`);
    if (!setting.live && !Object.values(snark).includes(setting)) {
      refuse(`${key} cannot change while Boojum runs; use "boojum config set", and restart`);
    }
    try {
      setting.parse(text);
    } catch (error) {
      refuse(`${key} cannot be ${text}; ${describeError(error)}`);
    }
    if (text === config.text(key)) return;
    this.texts.set(key, text);
    if (!setting.live) this.beforeRestart.set(key, config.text(key));
  }

  afterwards(step: () => unknown): void {
    this.steps.push(step);
  }

  async apply(): Promise<void> {
    const { config } = this.services;
    for (const [key, text] of this.texts) await config.save(key, text);
    for (const step of this.steps) await step();
    if (this.beforeRestart.size > 0) await this.restartSnark();
  }

  /** Snark reads its port and cache size at start. If it fails, the old values are restored. */
  private async restartSnark(): Promise<void> {
    const { config, clients } = this.services;
    await clients.stop('snark');
    try {
      await clients.start('snark');
    } catch (error) {
      for (const [key, text] of this.beforeRestart) await config.save(key, text);
      await clients.start('snark');
      throw error;
    }
  }
}
