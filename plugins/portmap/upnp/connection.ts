// The WANIPConnection and WANPPPConnection services of a UPnP Internet Gateway Device.
import { isIPv4 } from 'node:net';
import { hostScope } from 'boojum/api';
import {
  GatewayRefusal,
  type Gateway,
  type Lease,
  type Protocol,
  type GatewayAccess,
} from '../gateway.js';
import { askDevice } from './device-http.js';
import { element, type UpnpService } from './documents.js';

const ONLY_PERMANENT_LEASES = 725;

const FAULTS: Record<number, string> = {
  606: 'it does not allow this mapping',
  718: 'the port is taken or forbidden there; choose another snark.port',
  728: 'it has no room for another mapping',
};

class SoapFault extends GatewayRefusal {
  constructor(readonly number: number) {
    super(FAULTS[number] ?? `it answers with error ${number}`);
  }
}

/** Builds a SOAP request. None of the values that we send needs XML escaping. */
function envelope(type: string, action: string, args: Record<string, string | number>): string {
  const fields = Object.entries(args).map(([name, value]) => `<${name}>${value}</${name}>`);
  return (
    '<?xml version="1.0"?>\r\n<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/" ' +
    's:encodingStyle="http://schemas.xmlsoap.org/soap/encoding/"><s:Body>' +
    `<u:${action} xmlns:u="${type}">${fields.join('')}</u:${action}></s:Body></s:Envelope>\r\n`
  );
}

const mappingKey = (protocol: Protocol, port: number): Record<string, string | number> => ({
  NewRemoteHost: '',
  NewExternalPort: port,
  NewProtocol: protocol,
});

export class WanConnection implements Gateway {
  constructor(
    private readonly access: GatewayAccess,
    private readonly service: UpnpService,
  ) {}

  async externalHost(signal: AbortSignal): Promise<string | undefined> {
    const reply = await this.call('GetExternalIPAddress', {}, signal).catch((error: unknown) => {
      if (error instanceof GatewayRefusal) return '';
      throw error;
    });
    const host = element(reply, 'NewExternalIPAddress') ?? '';
    return isIPv4(host) && hostScope(host) !== 'none' ? host : undefined;
  }

  async map(
    protocol: Protocol,
    port: number,
    seconds: number,
    signal: AbortSignal,
  ): Promise<Lease> {
    const add = (duration: number): Promise<string> =>
      this.call(
        'AddPortMapping',
        {
          ...mappingKey(protocol, port),
          NewInternalPort: port,
          NewInternalClient: this.access.lan.address,
          NewEnabled: 1,
          NewPortMappingDescription: 'Boojum',
          NewLeaseDuration: duration,
        },
        signal,
      );
    await add(seconds).catch((error: unknown) => {
      if (error instanceof SoapFault && error.number === ONLY_PERMANENT_LEASES) return add(0);
      throw error;
    });
    return { externalPort: port, seconds };
  }

  async unmap(protocol: Protocol, port: number, signal: AbortSignal): Promise<void> {
    await this.call('DeletePortMapping', mappingKey(protocol, port), signal);
  }

  private async call(
    action: string,
    args: Record<string, string | number>,
    signal: AbortSignal,
  ): Promise<string> {
    const { type, control } = this.service;
    const { status, text } = await askDevice(this.access, control, signal, {
      headers: { 'Content-Type': 'text/xml; charset="utf-8"', SOAPAction: `"${type}#${action}"` },
      body: envelope(type, action, args),
    });
    if (status === 200) return text;
    const number = Number(element(text, 'errorCode'));
    throw number ? new SoapFault(number) : new GatewayRefusal(`it answers HTTP ${status}`);
  }
}
