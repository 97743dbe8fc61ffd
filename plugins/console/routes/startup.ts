// The routes that read and change when the apps in clients.config start. They never change what
// code an app runs.
import { z } from 'zod';
import type { Settings } from '../../../core/api/index.js';
import { HttpError, route, type Route, type StartupReply } from '../api/index.js';
import type { Services } from './services.js';

const MAX_DELAY_SECONDS = 365 * 24 * 3600;

const timing = z.strictObject({
  delay: z
    .int()
    .min(-1)
    .max(MAX_DELAY_SECONDS)
    .describe('Seconds. With -1 the app starts at once, and the router fails if it fails'),
  startOnLoad: z.boolean(),
});
const entry = z.object({ number: z.int(), name: z.string(), main: z.string(), ...timing.shape });

function readEntry(config: Settings, number: number): StartupReply {
  const read = (field: string): unknown =>
    config.get(config.settingFor(`clientApp.${number}.${field}`), String(number));
  const main = read('main') as string;
  return {
    number,
    name: (read('name') as string) || main,
    main,
    delay: read('onBoot') ? 0 : Math.max(-1, read('delay') as number),
    startOnLoad: read('startOnLoad') as boolean,
  };
}

function readEntries(config: Settings): StartupReply[] {
  const entries: StartupReply[] = [];
  for (let number = 0; config.text(`clientApp.${number}.main`); number++) {
    try {
      entries.push(readEntry(config, number));
    } catch {
      // The router skips an invalid entry too, and /problems reports it.
    }
  }
  return entries;
}

export function startupRoutes({ config }: Services): Route[] {
  return [
    route({
      method: 'GET',
      path: '/startup',
      summary: 'When each app in clients.config starts',
      response: z.array(entry),
      handle: () => readEntries(config),
    }),
    route({
      method: 'PATCH',
      path: '/startup/:number',
      summary: "Change an app's delay or startOnLoad, from the router's next start",
      params: z.object({ number: z.int() }),
      body: timing.partial(),
      response: entry,
      async handle({ params: { number }, body: { delay, startOnLoad } }) {
        const key = `clientApp.${number}`;
        const app = readEntries(config).find((each) => each.number === number);
        if (!app) throw new HttpError(404, `clients.config has no ${key}`);
        if (app.main === 'console' && (startOnLoad === false || (delay ?? 0) > 0)) {
          const advice = 'edit clients.config if you mean it';
          throw new HttpError(409, `the console would be out of reach after a restart; ${advice}`);
        }
        if (delay !== undefined) {
          await config.save(`${key}.delay`, String(delay));
          if (config.text(`${key}.onBoot`) !== 'false') await config.save(`${key}.onBoot`, 'false');
        }
        if (startOnLoad !== undefined) await config.save(`${key}.startOnLoad`, String(startOnLoad));
        return readEntry(config, number);
      },
    }),
  ];
}
