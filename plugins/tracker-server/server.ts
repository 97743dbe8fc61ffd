import type { DatagramSocket, Listener, Logger, Scheduler, Transport } from 'boojum/api';
import { TrackerHttpServer } from './http-server.js';
import type { Tracker } from './tracker.js';
import { UdpProtocol } from './udp.js';

/** Serves a tracker by HTTP and UDP on one port. If either cannot be bound, neither stays open. */
export async function serve(
  tracker: Tracker,
  transport: Transport,
  port: number,
  { scheduler, log }: { scheduler: Scheduler; log: Logger },
): Promise<Listener> {
  const http = new TrackerHttpServer(tracker, scheduler, log);
  const udp = new UdpProtocol(tracker, scheduler);
  const listener = await transport.listenStreams(port, (stream, from) => http.accept(stream, from));
  let socket: DatagramSocket | undefined;
  const dispose = async (): Promise<void> => {
    await listener.dispose();
    http.close();
    await socket?.dispose();
  };
  try {
    socket = await transport.bindDatagrams(port, {
      message(packet, from) {
        const reply = udp.answer(packet, from);
        if (reply) socket?.send(reply, from);
      },
    });
  } catch (error) {
    await dispose();
    throw error;
  }
  return { port, dispose };
}
