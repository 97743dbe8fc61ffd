// NAT-PMP (RFC 6886).
import { hostScope, ipAddress, isPort } from 'boojum/api';
import {
  GatewayRefusal,
  type Lease,
  type MappingMethod,
  type Protocol,
  type GatewayAccess,
} from './gateway.js';
import { resendUntil } from './resend.js';

const GATEWAY_PORT = 5351;
const Opcode = { address: 0, UDP: 1, TCP: 2 } as const;
const REPLY_BIT = 128;
const [HEAD_BYTES, ADDRESS_REPLY_BYTES, MAP_REPLY_BYTES] = [4, 12, 16];

const REFUSALS = [
  'it speaks another version',
  'it does not allow this mapping',
  'it is not on the internet itself',
  'it has no room for another mapping',
  'it does not know the request',
];

/** Returns undefined if the datagram is not a reply to this request. */
export function readReply(request: Buffer, reply: Buffer): Buffer | GatewayRefusal | undefined {
  const opcode = request.readUInt8(1);
  if (reply.length < HEAD_BYTES || reply[1] !== opcode + REPLY_BIT) return undefined;
  const result = reply.readUInt16BE(2);
  if (result !== 0) return new GatewayRefusal(REFUSALS[result - 1] ?? `error ${result}`);
  const fits =
    opcode === Opcode.address
      ? reply.length >= ADDRESS_REPLY_BYTES
      : reply.length >= MAP_REPLY_BYTES && reply.readUInt16BE(8) === request.readUInt16BE(4);
  return reply[0] === 0 && fits ? reply : undefined;
}

async function ask(access: GatewayAccess, request: Buffer, signal: AbortSignal): Promise<Buffer> {
  let settle: (outcome: Buffer | Error) => void;
  const answer = new Promise<Buffer | Error>((resolve) => (settle = resolve));
  const gateway = ipAddress(access.lan.gateway, GATEWAY_PORT);
  const channel = await access.transport.openDatagrams(gateway, {
    error: (error) => settle(error),
    message(reply) {
      const outcome = readReply(request, reply);
      if (outcome) settle(outcome);
    },
  });
  const send = (): void => channel.send(request);
  const outcome = await resendUntil(answer, send, access.scheduler, signal).finally(() =>
    channel.close(),
  );
  if (Buffer.isBuffer(outcome)) return outcome;
  throw outcome ?? new Error(`${gateway.host} does not answer`);
}

/** A lifetime of 0 removes the mapping. */
function mapRequest(protocol: Protocol, port: number, seconds: number): Buffer {
  const request = Buffer.alloc(12);
  request[1] = Opcode[protocol];
  request.writeUInt16BE(port, 4);
  request.writeUInt16BE(seconds === 0 ? 0 : port, 6);
  request.writeUInt32BE(seconds, 8);
  return request;
}

function leaseOf(reply: Buffer): Lease {
  const lease = { externalPort: reply.readUInt16BE(10), seconds: reply.readUInt32BE(12) };
  if (!isPort(lease.externalPort) || lease.seconds === 0)
    throw new GatewayRefusal('it grants nothing');
  return lease;
}

export const natPmp: MappingMethod = {
  name: 'NAT-PMP',
  async discover(access, signal) {
    async function externalHost(signal: AbortSignal): Promise<string | undefined> {
      try {
        const reply = await ask(access, Buffer.of(0, Opcode.address), signal);
        const host = reply.subarray(8, ADDRESS_REPLY_BYTES).join('.');
        return hostScope(host) === 'none' ? undefined : host;
      } catch (error) {
        if (error instanceof GatewayRefusal) return undefined;
        throw error;
      }
    }
    await externalHost(signal);
    return {
      externalHost,
      map: async (protocol, port, seconds, signal) =>
        leaseOf(await ask(access, mapRequest(protocol, port, seconds), signal)),
      async unmap(protocol, port, signal) {
        await ask(access, mapRequest(protocol, port, 0), signal);
      },
    };
  },
};
