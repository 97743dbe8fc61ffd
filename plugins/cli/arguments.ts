// Parsers for the values of flags. Commander reports the errors that they throw as wrong usage.
import { InvalidArgumentError, Option } from 'commander';
import { describeError, parseBytes } from '../../core/api/index.js';
import {
  choosePieceBytes,
  knownNetworks,
  parseAddress,
  TORRENT_STATES,
} from '../snark/api/index.js';
import type { NetworkChoice, PeerAddress } from '../snark/api/index.js';
import { UsageError } from './invocation.js';

function argument<T>(parse: (text: string) => T): (text: string) => T {
  return (text) => {
    try {
      return parse(text);
    } catch (error) {
      throw new InvalidArgumentError(describeError(error));
    }
  };
}

function repeated<T>(parse: (text: string) => T): (text: string, earlier?: T[]) => T[] {
  return (text, earlier = []) => [...earlier, argument(parse)(text)];
}

export const peerList = repeated<PeerAddress>(parseAddress);

const namesOf = (choices: readonly NetworkChoice[]): string[] =>
  choices.map((each) => each.network);

export const BUILT_IN_CHOICES = namesOf(knownNetworks().choices);

/** Help and completion list `choices`. Plugins may add to them, so any name is parsed. */
export const networkOption = (
  description: string,
  choices: readonly string[] = BUILT_IN_CHOICES,
): Option => new Option('--network <name>', description).choices(choices).argParser(String);

/** Checks a `--network` that is not built in, once the networks of the plugins are known. */
export function assertNetworkChoice(network: string, choices: readonly NetworkChoice[]): void {
  const names = new Set([...BUILT_IN_CHOICES, ...namesOf(choices)]);
  if (names.has(network)) return;
  throw new UsageError(`--network is "${network}"; give one of ${[...names].join(', ')}`);
}

export const urlList = repeated((text) => {
  if (!/^[a-z][a-z0-9+.-]*:\/\//i.test(text) || !URL.canParse(text)) {
    throw new Error('give a whole URL, such as http://example.org/announce');
  }
  return text;
});

export const port = argument((text) => {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 0xffff)
    throw new Error('give a port from 0 to 65535');
  return Number(text);
});

export const pieceLength = argument((text) => {
  const bytes = parseBytes(text);
  if (bytes === undefined) throw new Error('give a size such as 262144, 256K or 4M');
  return choosePieceBytes(bytes, bytes);
});

export function overrides(
  text: string,
  earlier: Record<string, string> = {},
): Record<string, string> {
  const [, key, value = ''] = /^\s*([^=\s]+)\s*=(.*)$/s.exec(text) ?? [];
  // For an InvalidArgumentError commander prints the argument, which may hold a password.
  if (key === undefined) throw new UsageError('--set: give KEY=VALUE');
  return { ...earlier, [key]: value };
}

export function pathMap(
  text: string,
  earlier: Record<string, string> = {},
): Record<string, string> {
  const [, from, to] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
  if (!from || !to) throw new InvalidArgumentError('give FROM=TO, such as /downloads=/srv/media');
  return { ...earlier, [from]: to };
}

export const textList = repeated((text) => text);

export const stateList = repeated((text) => {
  if (TORRENT_STATES.some((state) => state === text)) return text;
  throw new Error(`give one of ${TORRENT_STATES.join(', ')}`);
});
