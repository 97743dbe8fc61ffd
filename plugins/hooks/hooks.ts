import { displayUrl, Extensions, I2P_NETWORK, inject, injectable, isThisMachine } from 'boojum/api';
import { Logger, PluginContext, postJson, Scheduler, serviceTransport, Settings } from 'boojum/api';
import { TorrentListener } from 'boojum/api';
import type { Disposable, Lifecycle, TorrentEvent } from 'boojum/api';
import { JobQueue } from './job-queue.js';
import type { HookReport } from './report.js';
import { isHookEvent, settings } from './settings.js';

const WEBHOOK_LIMIT_MS = 30_000;

@injectable()
export class Hooks implements Lifecycle {
  // Two queues, so that a dead webhook delays no command.
  private readonly commands: JobQueue;
  private readonly webhooks: JobQueue;
  private listening: Disposable | undefined;

  constructor(
    @inject(PluginContext) private readonly context: PluginContext,
    @inject(Settings) private readonly config: Settings,
    @inject(Extensions) private readonly extensions: Extensions,
    @inject(Scheduler) private readonly scheduler: Scheduler,
    @inject(Logger) log: Logger,
  ) {
    const concurrency = (): number => config.get(settings.concurrency);
    this.commands = new JobQueue(concurrency, scheduler, log);
    this.webhooks = new JobQueue(concurrency, scheduler, log);
  }

  start(): void {
    if (!this.context.service) return;
    this.listening = this.extensions.contribute(TorrentListener, (event) => this.onEvent(event));
  }

  async stop(): Promise<void> {
    await this.listening?.dispose();
    await Promise.all([this.commands.stop(), this.webhooks.stop()]);
  }

  private onEvent(event: TorrentEvent): void {
    const { type } = event;
    if (!isHookEvent(type)) return;
    const report: HookReport = {
      version: 1,
      event: type,
      time: this.scheduler.wallTime(),
      message: 'message' in event ? event.message : null,
      torrent: event.torrent.status(),
    };
    const words = this.config.get(settings[`${type}Command`]);
    if (words.length > 0) this.queueCommand(words, report);
    for (const url of this.config.get(settings[`${type}Url`])) this.queueWebhook(url, report);
  }

  private queueCommand(words: string[], report: HookReport): void {
    const { scheduler } = this;
    this.commands.push({
      name: `the ${report.event} command for ${report.torrent.name}`,
      limitMs: this.config.get(settings.commandSeconds) * 1000,
      run: async (signal) => {
        const { runCommand } = await import('./command.js');
        await runCommand(words, report, { home: this.context.home, scheduler, signal });
      },
    });
  }

  private queueWebhook(url: string, report: HookReport): void {
    this.webhooks.push({
      name: `the ${report.event} webhook ${displayUrl(url)} for ${report.torrent.name}`,
      limitMs: WEBHOOK_LIMIT_MS,
      run: async (signal) => {
        const target = new URL(url);
        if (report.torrent.network === I2P_NETWORK && !isThisMachine(target.hostname)) {
          const advice = `use a webhook on this machine, or hooks.${report.event}.command`;
          throw new Error(
            `the torrent is I2P-only, and the call would tie it to your address; ${advice}`,
          );
        }
        const transport = serviceTransport(this.extensions, target.hostname);
        const status = await postJson(transport, target, report, signal);
        if (status >= 300) throw new Error(`it answered HTTP ${status}`);
      },
    });
  }
}
