// The two streams of server-sent events: changes, and log lines.
import { once } from 'node:events';
import { z } from 'zod';
import { LOG_LEVELS, LogSink, plural, type LogRecord } from '../../../core/api/index.js';
import { hideUrls } from '../../net/api/index.js';
import { route, type Route } from '../api/index.js';
import { ChangeFeed } from '../events/change-feed.js';
import type { Services } from './services.js';

/** X-Accel-Buffering stops an nginx reverse proxy from buffering the events. */
const EVENT_STREAM = { 'Content-Type': 'text/event-stream', 'X-Accel-Buffering': 'no' };

export function eventsRoute(services: Services): Route {
  const { session } = services;
  const feed = new ChangeFeed(services, () => (session.running ? session.stats() : null));
  return route({
    method: 'GET',
    path: '/events',
    summary:
      'Server-sent events: reset, torrents, session, setting, plugin, added, metadata, finished, ' +
      'failed, notice, removed and alive',
    produces: 'text/event-stream',
    handle({ signal, raw: { request, response } }) {
      feed.assertRoom();
      response.writeHead(200, EVENT_STREAM);
      if (request.method === 'HEAD') response.end();
      else feed.subscribe(response, signal);
    },
  });
}

const MAX_UNSENT_BYTES = 256 * 1024;
const KEEP_ALIVE_MS = 20_000;

export function logStreamRoute({ extensions, scheduler }: Services): Route {
  return route({
    method: 'GET',
    path: '/logs/stream',
    summary: "Server-sent events: each new log line, regardless of the log file's levels",
    query: z.strictObject({ level: z.enum(LOG_LEVELS).default('INFO') }),
    produces: 'text/event-stream',
    async handle({ query, signal, raw: { request, response } }) {
      response.writeHead(200, EVENT_STREAM).write(':\n\n');
      if (request.method === 'HEAD') return void response.end();
      const send = ({ time, level, source, message }: LogRecord): void => {
        const data = JSON.stringify({ time, level, source, message: hideUrls(message) });
        response.write(`event: line\ndata: ${data}\n\n`);
      };
      let skipped = 0;
      const reportSkipped = (): void => {
        if (skipped === 0) return;
        const message = `${plural(skipped, 'line')} came too fast to be sent`;
        send({ time: scheduler.wallTime(), level: query.level, source: 'console', message });
        skipped = 0;
      };
      response.on('drain', reportSkipped);
      const sink = extensions.contribute(LogSink, {
        write(record) {
          if (LOG_LEVELS.indexOf(record.level) > LOG_LEVELS.indexOf(query.level)) return;
          if (response.writableLength > MAX_UNSENT_BYTES) skipped++;
          else send(record);
        },
      });
      const keepAlive = scheduler.every(KEEP_ALIVE_MS, () => void response.write(':\n\n'));
      await once(signal, 'abort');
      keepAlive.cancel();
      await sink.dispose();
    },
  });
}
