// The routes that change or remove one torrent.
import { z } from 'zod';
import { METAINFO_LIMITS as LIMITS, type Session, type Torrent } from '../../snark/api/index.js';
import { route, type Route } from '../api/index.js';
import { optionShape, statusSchema } from './options.js';
import { count, folder, peerList, priority, torrentId } from './schemas.js';

/** Large enough for the index of every file in a torrent, or for the longest list of trackers. */
const MAX_BODY_BYTES = 8 * 1024 * 1024;

const moving = z.strictObject({
  dir: folder,
  data: z.boolean().default(true).describe('If false, no file is moved: the data is there already'),
});

const renaming = z.strictObject({
  name: z.string().describe('The new name, without any folder'),
  path: z
    .string()
    .optional()
    .describe('The file or folder to rename. By default, the torrent itself'),
});

const priorities = z.strictObject({ files: z.array(count).describe('File indexes'), priority });

const trackers = z.strictObject({
  trackers: z.array(z.array(z.string().max(LIMITS.urlLength))).describe('Tiers of announce URLs'),
});

export function controlRoutes(session: Session): Route[] {
  const status = statusSchema(session);
  const changeable = session.torrentOptions().filter(({ onlyWhenAdding }) => !onlyWhenAdding);
  const changes = z
    .strictObject({ ...optionShape(changeable), queuePosition: count.describe('0 is first') })
    .partial();

  async function configure(
    torrent: Torrent,
    { queuePosition, ...options }: z.output<typeof changes>,
  ): Promise<void> {
    if (Object.keys(options).length > 0) await torrent.configure(options);
    if (queuePosition !== undefined) await torrent.setQueuePosition(queuePosition);
  }

  /** Makes a route that acts on a torrent, and answers with the status that results. */
  const action = <Body>(
    [method, part]: [Route['method'], string],
    summary: string,
    body: z.ZodType<Body> | undefined,
    act: (torrent: Torrent, body: Body) => void | Promise<void>,
  ): Route =>
    route({
      method,
      path: `/torrents/:id${part}`,
      summary,
      params: torrentId,
      body,
      maxBodyBytes: MAX_BODY_BYTES,
      response: status,
      async handle(request) {
        const torrent = session.find(request.params.id);
        await act(torrent, request.body);
        return torrent.status();
      },
    });

  return [
    ...session
      .torrentActions()
      .map((each) =>
        action(['POST', `/${each.key}`], `${each.label}: ${each.help}`, undefined, (torrent) =>
          each.run(torrent),
        ),
      ),
    action(['PATCH', ''], "Change a torrent's options or queue position", changes, configure),
    action(
      ['POST', '/move'],
      "Move a torrent's data, and respond when the move has finished",
      moving,
      (torrent, { dir, data }) => torrent.move(dir, { data }),
    ),
    action(
      ['POST', '/rename'],
      'Rename a torrent, or a file or folder in it',
      renaming,
      (torrent, { name, path }) => torrent.rename(name, path),
    ),
    action(['PATCH', '/files'], 'Set the priority of files', priorities, (torrent, body) =>
      torrent.setPriority(body.files, body.priority),
    ),
    action(['PUT', '/trackers'], "Replace a torrent's trackers", trackers, (torrent, body) =>
      torrent.setTrackers(body.trackers),
    ),
    action(
      ['POST', '/peers'],
      'Give a torrent peers to connect to',
      z.strictObject({ peers: peerList }),
      (torrent, { peers }) => torrent.addPeers(peers),
    ),
    route({
      method: 'DELETE',
      path: '/torrents/:id',
      summary: 'Remove a torrent',
      params: torrentId,
      query: z.strictObject({ data: z.boolean().default(false).describe('Delete its files too') }),
      handle: ({ params, query }) => session.find(params.id).remove(query),
    }),
  ];
}
