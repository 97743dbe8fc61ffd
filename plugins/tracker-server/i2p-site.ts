import { I2P_NETWORK } from 'boojum/api';
import type { Disposable, Logger, SamSession, Scheduler } from 'boojum/api';
import { HttpServer } from './http-server.js';
import type { Tracker } from './tracker.js';

const CONNECTION_MS = 60_000;

/** Puts a tracker on a session, and closes that in the end. The router vouches for each caller. */
export function serveOnI2p(
  tracker: Tracker,
  session: SamSession,
  { scheduler, log }: { scheduler: Scheduler; log: Logger },
): Disposable {
  const http = new HttpServer(tracker, scheduler, log, CONNECTION_MS);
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
