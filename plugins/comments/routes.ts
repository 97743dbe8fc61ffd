import type { z as Zod } from 'zod';
import { describeError, HttpError, I2P_NETWORK, RequestError, route } from 'boojum/api';
import type { Route, Scheduler, Session, Settings } from 'boojum/api';
import { MAX_OWNER_LENGTH, MAX_RATING, MAX_TEXT_LENGTH, ratingsOf, sanitize } from './comment.js';
import { settings } from './settings.js';
import type { CommentStore } from './store.js';

export interface CommentServices {
  store: CommentStore;
  session: Session;
  config: Settings;
  scheduler: Scheduler;
}

/** Passes a file's error on to the API's caller, since only the user can repair the file. */
function rethrowForUser(error: unknown): never {
  throw error instanceof RequestError ? error : new HttpError(500, describeError(error));
}

export function commentRoutes(z: typeof Zod, services: CommentServices): Route[] {
  const { store, session, config, scheduler } = services;
  const stars = z.int().min(0).max(MAX_RATING).describe('0 is no rating');
  const common = {
    path: '/torrents/:id/comments',
    params: z.object({ id: z.string().describe('The same id as in /torrents/:id') }),
  };
  const response = z.object({
    ratings: z.object({ average: z.number().nullable(), count: z.int(), mine: stars.nullable() }),
    comments: z
      .array(
        z.object({
          owner: z.string().describe('The name that the writer gave, unverified; may be empty'),
          text: z.string(),
          rating: stars,
          time: z.number().describe('Milliseconds since 1970'),
          mine: z.boolean(),
        }),
      )
      .describe('Newest first'),
  });

  async function show(infoHash: string): Promise<Zod.output<typeof response>> {
    const comments = await store.read(infoHash).catch(rethrowForUser);
    return { ratings: ratingsOf(comments), comments };
  }

  return [
    route({
      ...common,
      method: 'GET',
      summary: "A torrent's comments and ratings",
      response,
      handle: ({ params }) => show(session.find(params.id).infoHash),
    }),
    route({
      ...common,
      method: 'POST',
      summary: 'Add a comment or a rating to a torrent, for its peers to see',
      body: z.strictObject({
        text: z.string().max(MAX_TEXT_LENGTH).optional(),
        rating: stars.optional(),
      }),
      response,
      status: 201,
      async handle({ params, body: { text: words = '', rating = 0 } }) {
        const { infoHash, network } = session.find(params.id).status();
        const text = sanitize(words, MAX_TEXT_LENGTH);
        if (text === '' && rating === 0) {
          throw new HttpError(400, `give some text, or a rating from 1 to ${MAX_RATING}`);
        }
        // Using one name on both networks would link the I2P-only torrents to an IP address.
        const name = network === I2P_NETWORK ? settings.i2pName : settings.name;
        const owner = sanitize(config.get(name), MAX_OWNER_LENGTH);
        const comment = { owner, text, rating, time: scheduler.wallTime(), mine: true };
        await store.addOwn(infoHash, comment).catch(rethrowForUser);
        return show(infoHash);
      },
    }),
    route({
      ...common,
      method: 'DELETE',
      summary: "Delete a torrent's comments and ratings, including yours. Peers keep their copies",
      handle: ({ params }) => store.delete(session.find(params.id).infoHash).catch(rethrowForUser),
    }),
  ];
}
