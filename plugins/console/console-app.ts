import { inject, injectable } from 'inversify';
import {
  Extensions,
  Logger,
  PluginContext,
  Saver,
  Scheduler,
  Settings,
} from '../../core/api/index.js';
import type { ClientApp } from '../../core/api/index.js';
import type { ConsoleServer } from './server/console-server.js';

/**
 * The console as a client app. It imports the server only on start, so that other commands do not
 * load fastify.
 */
@injectable()
export class ConsoleApp implements ClientApp {
  readonly name = 'console';
  private server: ConsoleServer | undefined;

  constructor(
    @inject(PluginContext) private readonly context: PluginContext,
    @inject(Settings) private readonly config: Settings,
    @inject(Extensions) private readonly extensions: Extensions,
    @inject(Scheduler) private readonly scheduler: Scheduler,
    @inject(Logger) private readonly log: Logger,
    @inject(Saver) private readonly saver: Saver,
  ) {}

  async startup(): Promise<void> {
    const { context, config, extensions, scheduler, log, saver } = this;
    if (!context.service) throw new Error('the console runs only in the service');
    const { ConsoleServer } = await import('./server/console-server.js');
    this.server = new ConsoleServer({
      home: context.home,
      config,
      extensions,
      scheduler,
      log,
      saver,
    });
    try {
      await this.server.open();
    } catch (error) {
      await this.shutdown();
      throw error;
    }
  }

  async shutdown(): Promise<void> {
    const { server } = this;
    this.server = undefined;
    await server?.close();
  }
}
