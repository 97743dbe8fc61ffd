import type { z as Zod } from 'zod';
import { describeError, HttpError, I2P_NETWORK, RequestError, route } from 'boojum/api';
import type { Route, Scheduler, Session, Settings } from 'boojum/api';
import { MAX_OWNER_LENGTH, MAX_RATING, MAX_TEXT_LENGTH, ratingsOf, tidy } from './comment.js';
import { settings } from './settings.js';
import type { CommentStore } from './store.js';

export interface RouteServices {
  store: CommentStore;
  session: Session;
  config: Settings;
  scheduler: Scheduler;
}

/** What is wrong with a file is for the user to hear, since only they can mend it. */
function explain(error: unknown): never {
  throw error instanceof RequestError ? error : new HttpError(500, describeError(error));
}

export function commentRoutes(z: typeof Zod, services: RouteServices): Route[] {
  const { store, session, config, scheduler } = services;
  const stars = z.int().min(0).max(MAX_RATING).describe('0 is no rating');
  const common = {
    path: '/torrents/:id/comments',
    params: z.object({ id: z.string().describe('As for the torrent itself') }),
  };
  const response = z.object({
    ratings: z.object({ average: z.number().nullable(), count: z.int(), mine: stars.nullable() }),
    comments: z
      .array(
        z.object({
          owner: z.string().describe('Whatever its writer claims, or empty'),
          text: z.string(),
          rating: stars,
          time: z.number().describe('Milliseconds since 1970'),
          mine: z.boolean(),
        }),
      )
      .describe('Newest first'),
  });

  async function show(infoHash: string): Promise<Zod.output<typeof response>> {
    const comments = await store.read(infoHash).catch(explain);
    return { ratings: ratingsOf(comments), comments };
  }

  return [
    route({
      ...common,
      method: 'GET',
      summary: 'Its comments and ratings',
      response,
      handle: ({ params }) => show(session.find(params.id).infoHash),
    }),
    route({
      ...common,
      method: 'POST',
      summary: 'Comment on it, or rate it, for its peers to see',
      body: z.strictObject({
        text: z.string().max(MAX_TEXT_LENGTH).optional(),
        rating: stars.optional(),
      }),
      response,
      status: 201,
      async handle({ params, body: { text: words = '', rating = 0 } }) {
        const { infoHash, network } = session.find(params.id).status();
        const text = tidy(words, MAX_TEXT_LENGTH);
        if (text === '' && rating === 0) {
          throw new HttpError(400, `give some text, or a rating from 1 to ${MAX_RATING}`);
        }
        // One name on both sides would tie the I2P-only torrents to an IP address.
        const name = network === I2P_NETWORK ? settings.i2pName : settings.name;
        const owner = tidy(config.get(name), MAX_OWNER_LENGTH);
        const comment = { owner, text, rating, time: scheduler.wallTime(), mine: true };
        await store.addOwn(infoHash, comment).catch(explain);
        return show(infoHash);
      },
    }),
    route({
      ...common,
      method: 'DELETE',
      summary: 'Forget its comments and ratings, yours too. Peers keep their copies',
      handle: ({ params }) => store.delete(session.find(params.id).infoHash).catch(explain),
    }),
  ];
}
