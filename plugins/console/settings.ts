import { setting } from '../../core/api/index.js';
import { asBase } from './server/request-target.js';
import { webappSettings } from './webapps/settings.js';

function hostNames(text: string): string[] {
  const names = text.toLowerCase().match(/[^\s,]+/g) ?? [];
  if (names.every((name) => /^[\w.-]+(:\d+)?$/.test(name))) return names;
  throw new Error('give host names such as nas.example.org, without http:// or a path');
}

function basePath(text: string): string {
  const base = asBase(text);
  if (base === undefined) throw new Error('give a path such as /boojum, without http:// or a host');
  return base;
}

export const settings = {
  host: setting.text('console.host', {
    default: '127.0.0.1',
    local: true,
    help: 'The address that the console listens on. 0.0.0.0 or :: opens it to other machines.',
  }),
  port: setting.integer('console.port', {
    default: 7691,
    min: 0,
    max: 65535,
    local: true,
    help: 'The port of the console and the API. 0 takes any free one.',
  }),
  allowedHosts: setting.custom(
    'console.allowedHosts',
    {
      default: '',
      live: true,
      local: true,
      help: 'Host names by which the console may be reached, besides localhost and IP addresses.',
    },
    hostNames,
  ),
  basePath: setting.custom(
    'console.basePath',
    {
      default: '/',
      live: true,
      local: true,
      help: 'The path under which a reverse proxy shows the console.',
    },
    basePath,
  ),
  tlsCert: setting.text('console.tlsCert', {
    default: '',
    local: true,
    help: 'A PEM file with a certificate and its chain. With it the console speaks only HTTPS.',
  }),
  tlsKey: setting.text('console.tlsKey', {
    default: '',
    local: true,
    help: "A PEM file with that certificate's private key.",
  }),
  ...webappSettings,
};
