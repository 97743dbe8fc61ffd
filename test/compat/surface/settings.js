// The surface of the settings. A setting is a parser, so its kind is found by trying values on it.
import { nameOf } from './compare.js';

const SAMPLES = {
  'a boolean': 'true',
  zero: '0',
  one: '1',
  'a hundred': '100',
  'the highest port': '65535',
  'a million': '1000000',
  'a negative number': '-1',
  'a fraction': '1.5',
  'a size': '20M',
  none: 'none',
  never: 'never',
  auto: 'auto',
  'a word': 'tun0',
  'a path': '/srv/data',
  'an address': '127.0.0.1',
  'a list of networks': '127.0.0.0/8,::1',
  'a list of hosts and ports': '127.0.0.1:1,[::1]:2',
  'an HTTP URL': 'http://127.0.0.1:8080',
  'an I2P URL': 'http://tracker.i2p/a',
  'a SOCKS URL': 'socks5://user:secret@127.0.0.1:1080',
  'a schedule': 'Mon-Fri 08:00-18:00, Sun',
};

function takes(setting, text) {
  try {
    setting.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** Takes the library's `declared()` settings, and the answer to `GET /settings`. */
export function settingsSurface(declared, listed) {
  const surface = {};
  for (const setting of declared) {
    const { choices, local } = listed.find(({ key }) => key === setting.key);
    const types = Object.keys(SAMPLES).filter((kind) => takes(setting, SAMPLES[kind]));
    surface[setting.key] = { input: true, types, choices: choices ?? undefined };
    if (!local) surface[nameOf(setting.key, 'changing it over HTTP')] = {};
  }
  return surface;
}
