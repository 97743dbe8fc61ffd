import type { Route } from '../api/index.js';
import { addRoutes } from './add.js';
import { contentRoute } from './content.js';
import { controlRoutes } from './control.js';
import { createRoutes } from './create.js';
import { eventsRoute } from './events.js';
import { inspectRoutes } from './inspect.js';
import { listRoute } from './list.js';
import { logStreamRoute } from './log-stream.js';
import { declarationsRoute } from './options.js';
import { previewRoutes } from './preview.js';
import { problemsRoute } from './problems.js';
import type { Services } from './services.js';
import { sessionRoutes } from './session.js';
import { settingsRoutes } from './settings.js';
import { startupRoutes } from './startup.js';
import { trackersRoute } from './trackers.js';

/** The routes that are made again whenever a plugin's option or action comes or goes. */
export function torrentRoutes(services: Services): Route[] {
  const { session } = services;
  return [
    listRoute(session),
    ...addRoutes(services),
    ...inspectRoutes(session),
    ...controlRoutes(session),
  ];
}

export function otherRoutes(services: Services): Route[] {
  const { session, config } = services;
  return [
    declarationsRoute(session),
    trackersRoute(session),
    ...previewRoutes(services),
    ...createRoutes(services),
    contentRoute(session),
    ...sessionRoutes(services),
    ...settingsRoutes(config),
    ...startupRoutes(services),
    problemsRoute(services),
    eventsRoute(services),
    logStreamRoute(services),
  ];
}
