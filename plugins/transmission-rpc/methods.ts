import { z } from 'zod';
import { describeError, hideUrls, RequestError } from 'boojum/api';
import type { Call, Method } from './call.js';
import { read, refuse } from './input.js';
import { getGroups, setGroup } from './session/groups.js';
import { closeSession, freeSpace, sessionStats, testPort } from './session/reports.js';
import { getSession, NO_BLOCKLIST, setSession } from './session/options.js';
import * as actions from './torrent/actions.js';
import { addTorrent } from './torrent/add.js';
import { getTorrents } from './torrent/get.js';
import { setTorrents } from './torrent/set.js';

const METHODS = new Map<string, Method>([
  ['torrent-add', addTorrent],
  ['torrent-get', getTorrents],
  ['torrent-set', setTorrents],
  ['torrent-start', actions.start],
  ['torrent-start-now', actions.startNow],
  ['torrent-stop', actions.stop],
  ['torrent-verify', actions.verify],
  ['torrent-reannounce', actions.reannounce],
  ['torrent-remove', actions.remove],
  ['torrent-set-location', actions.setLocation],
  ['torrent-rename-path', actions.renamePath],
  ['queue-move-top', actions.moveInQueue(-Infinity)],
  ['queue-move-up', actions.moveInQueue(-1)],
  ['queue-move-down', actions.moveInQueue(1)],
  ['queue-move-bottom', actions.moveInQueue(Infinity)],
  ['session-get', getSession],
  ['session-set', setSession],
  ['session-stats', sessionStats],
  ['session-close', closeSession],
  ['free-space', freeSpace],
  ['port-test', testPort],
  ['group-get', getGroups],
  ['group-set', setGroup],
  ['blocklist-update', () => refuse(NO_BLOCKLIST)],
]);

const tagged = z.object({ tag: z.number() });

const envelope = z.object({
  method: z.string('give its name'),
  // PHP and Lua write an empty object as an empty list.
  arguments: z.union([z.looseObject({}), z.tuple([]).transform(() => ({}))]).nullish(),
});

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    // The parser's own message quotes the text, which may hold a passkey.
    return refuse('the request is not valid JSON');
  }
}

export interface Answer {
  result: string;
  arguments: unknown;
  tag: number | undefined;
}

/** Never rejects, because this protocol reports a failure in the answer's `result`. */
export async function answer(text: string, call: Call): Promise<Answer> {
  let tag: number | undefined;
  try {
    const request = parseJson(text);
    tag = tagged.safeParse(request).data?.tag;
    const { method, arguments: args } = read(envelope, request);
    const run = METHODS.get(method) ?? refuse('method name not recognized');
    return { result: 'success', arguments: (await run(args ?? {}, call)) ?? {}, tag };
  } catch (error) {
    const result = hideUrls(describeError(error));
    if (!(error instanceof RequestError)) call.log.error(`a request failed: ${result}`);
    return { result, arguments: {}, tag };
  }
}
