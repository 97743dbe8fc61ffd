import { Webapp, type Lifecycle } from 'boojum/api';
import type { Endpoint } from './endpoint.js';
import type { Services } from './services.js';

/** Loads the rest with the first request, so that it costs nothing to those who never send one. */
export class RpcPlugin implements Lifecycle {
  private endpoint: Promise<Endpoint> | undefined;

  constructor(private readonly services: Services) {}

  start(): void {
    const { services } = this;
    services.extensions.contribute(Webapp, {
      name: 'transmission',
      admits: 'password',
      unlisted: true,
      handle: async (request, response) => {
        this.endpoint ??= import('./endpoint.js').then(({ Endpoint }) => Endpoint.open(services));
        await (await this.endpoint).handle(request, response);
      },
    });
  }

  async stop(): Promise<void> {
    await (await this.endpoint)?.close();
  }
}
