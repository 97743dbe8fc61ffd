import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { failure } from '../../../core/api/index.js';
import type { AddedReply } from '../../console/api/index.js';
import { isHttpUrl } from '../../net/api/index.js';
import { formatAddress, parseMagnet, readMetainfo } from '../../snark/api/index.js';
import type { PeerAddress } from '../../snark/api/index.js';
import { assertNetworkChoice, BUILT_IN_CHOICES } from '../arguments.js';
import { print, printNote } from '../output.js';
import { Remote } from '../remote.js';
import type { ReadFlags } from './option-flags.js';
import { assertServiceShares } from './privacy-overrides.js';
import { runForEach, type RemoteOptions } from './requests.js';

interface AddFlags extends RemoteOptions {
  output?: string;
  peer?: PeerAddress[];
  paused?: boolean;
  network?: string;
}

export async function add(
  readFlags: ReadFlags,
  sources: string[],
  options: AddFlags,
): Promise<void> {
  const remote = await Remote.connect(options);
  await assertServiceShares(remote, options);
  const { output, paused, network } = options;
  if (network !== undefined && !BUILT_IN_CHOICES.includes(network))
    assertNetworkChoice(network, await remote.call('GET', '/session/networks'));
  const addOptions = {
    // The router has another working directory, so relative paths are resolved here.
    dir: output === undefined ? undefined : resolve(output),
    peers: options.peer?.map(formatAddress),
    paused,
    network,
    ...readFlags(),
  };

  async function addOne(source: string): Promise<AddedReply> {
    if (isHttpUrl(source) || (!existsSync(source) && parseMagnet(source))) {
      return remote.call('POST', '/torrents', { body: { source, ...addOptions } });
    }
    const { bytes } = await readMetainfo(source);
    return remote
      .call<AddedReply>('POST', '/torrents/upload', { query: addOptions, body: bytes })
      .catch((error: unknown) => {
        throw failure(`cannot add ${source}`, error);
      });
  }

  await runForEach(options, sources, addOne, ({ infoHash, name, notice }) => {
    print(`added ${infoHash} ${name}`);
    if (notice !== undefined) printNote(`${name}: ${notice}`);
  });
}
