import type { Route } from '../api/index.js';
import { addRoutes } from './add.js';
import { contentRoute } from './content.js';
import { controlRoutes } from './control.js';
import { createRoutes } from './create.js';
import { eventsRoute, logStreamRoute } from './events.js';
import { inspectRoutes } from './inspect.js';
import { listRoute } from './list.js';
import { declarationsRoute } from './options.js';
import { previewRoutes } from './preview.js';
import { problemsRoute } from './problems.js';
import type { Services } from './services.js';
import { sessionRoutes, trackersRoute } from './session.js';
import { settingsRoutes } from './settings.js';
import { startupRoutes } from './startup.js';

/**
 * These routes depend on the declared options and actions, so they are rebuilt when those change.
 */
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
    declarationsRoute(services),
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
