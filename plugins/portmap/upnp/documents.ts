// Parses a UPnP device's replies. Any machine on the network can pose as a device, so URLs are
// accepted only if they point to the sender. The XML is searched for a few elements, and entity
// definitions are never expanded.

const MAX_SERVICES = 4;
const CONNECTION_TYPE = /^urn:schemas-upnp-org:service:WAN(IP|PPP)Connection:\d$/;
const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

export interface UpnpService {
  type: string;
  control: URL;
}

/** The text of the first element of that name, in any namespace. */
export function element(xml: string, name: string): string | undefined {
  const [, text] = new RegExp(`<(?:[\\w-]+:)?${name}(?:\\s[^<>]*)?>([^<]*)<`, 'i').exec(xml) ?? [];
  return text?.trim().replace(/&(\w+);/g, (whole, entity: string) => ENTITIES[entity] ?? whole);
}

function urlOn(host: string, text: string | undefined, base?: URL): URL | undefined {
  if (!text || !URL.canParse(text, base?.href)) return undefined;
  const url = new URL(text, base);
  return url.protocol === 'http:' && url.hostname === host ? url : undefined;
}

/** The URL of the device's description, taken from its answer to an SSDP search. */
export function locationOf(answer: Buffer, sender: string): URL | undefined {
  const text = answer.toString('latin1');
  if (!/^HTTP\/1\.\d 200\b/.test(text)) return undefined;
  return urlOn(sender, /^location:[ \t]*(\S+)/im.exec(text)?.[1]);
}

/** The services in a description that can forward ports. */
export function connectionServices(xml: string, location: URL): UpnpService[] {
  const host = location.hostname;
  const base = urlOn(host, element(xml, 'URLBase')) ?? location;
  return xml
    .split(/<(?:[\w-]+:)?service[\s>]/i)
    .flatMap((part) => {
      const type = element(part, 'serviceType') ?? '';
      const control = CONNECTION_TYPE.test(type) && urlOn(host, element(part, 'controlURL'), base);
      return control ? { type, control } : [];
    })
    .slice(0, MAX_SERVICES);
}
