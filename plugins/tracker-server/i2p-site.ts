import { I2P_NETWORK } from 'boojum/api';
import type { Disposable, Logger, SamSession, Scheduler } from 'boojum/api';
import { TrackerHttpServer } from './http-server.js';
import type { Tracker } from './tracker.js';

const CONNECTION_MS = 60_000;

/**
 * Serves a tracker on a SAM session. Disposing the result closes the session. The I2P router
 * authenticates each caller's destination, so a caller cannot announce another's.
 */
export function serveOnI2p(
  tracker: Tracker,
  session: SamSession,
  { scheduler, log }: { scheduler: Scheduler; log: Logger },
): Disposable {
  const http = new TrackerHttpServer(tracker, scheduler, log, CONNECTION_MS);
  session.accept(({ socket, peer }) =>
    http.accept(socket, { network: I2P_NETWORK, host: peer.b32, port: 0, destination: peer.bytes }),
  );
  return {
    dispose() {
      http.close();
      return session.close();
    },
  };
}
