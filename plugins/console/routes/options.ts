// Builds schemas from the declared torrent options, and serves the declarations themselves.
import { z } from 'zod';
import { TORRENT_OPTIONS, type OptionValues, type TorrentOption } from '../../snark/api/index.js';
import { knownNetworks, type Session } from '../../snark/api/index.js';
import { route, type DeclarationsReply, type Route } from '../api/index.js';
import { count, state, statusWithoutOptions } from './schemas.js';
import type { Services } from './services.js';

/** At run time the shape also has the options of plugins, which this type cannot list. */
type OptionShape = { [Key in keyof OptionValues]: z.ZodType<OptionValues[Key]> };

/** The session checks the lengths of texts and lists, so these schemas do not. */
function valueSchema(option: TorrentOption): z.ZodType {
  const help = option.help.charAt(0).toUpperCase() + option.help.slice(1);
  switch (option.kind) {
    case 'boolean':
      return z.boolean().describe(help);
    case 'text':
      return z.string().describe(help);
    case 'list':
      return z.array(z.string()).describe(help);
    case 'choice':
      return z.enum(option.choices).describe(help);
    case 'rate':
      return count.describe(`${help}. Bytes a second; 0 is no limit`);
    case 'number': {
      const from = option.integer ? count : z.number().min(0);
      const number = option.max ? from.max(option.max) : from;
      const text = option.zero ? `${help}. 0 is ${option.zero}` : help;
      if (option.default !== null) return number.describe(text);
      return number.nullable().describe(`${text}. With null, a setting decides`);
    }
  }
}

export function optionShape(options: readonly TorrentOption[] = TORRENT_OPTIONS): OptionShape {
  return Object.fromEntries(options.map((each) => [each.key, valueSchema(each)])) as OptionShape;
}

export const statusSchema = (session: Session) =>
  statusWithoutOptions.extend(optionShape(session.torrentOptions()));

const described = { key: z.string(), label: z.string(), help: z.string() };

const declarations = z.object({
  options: z
    .array(
      z.object({
        ...described,
        kind: z.string().describe('boolean, text, list, choice, rate or number'),
        default: z.unknown(),
        flag: z.string().optional(),
        printed: z
          .object({ line: z.string() })
          .optional()
          .describe('The line on which commands print the value'),
        onlyWhenAdding: z.boolean().optional(),
        choices: z.array(z.string()).readonly().optional(),
        integer: z.boolean().optional(),
        max: z.number().optional(),
        zero: z.string().optional().describe('The word for 0'),
      }),
    )
    .readonly(),
  actions: z
    .array(
      z.object({
        ...described,
        done: z.string().describe('What the verb prints before the name of each torrent'),
        states: z
          .array(state)
          .readonly()
          .optional()
          .describe('The torrent states in which the console offers the action'),
        button: z.enum(['always', 'wide-screen']).optional(),
      }),
    )
    .readonly(),
  networks: z.array(z.string()).readonly(),
});

export function declarationsRoute({ session, extensions }: Services): Route {
  return route({
    method: 'GET',
    path: '/declarations',
    summary: 'The options, actions and networks of torrents, including those that plugins add',
    response: declarations,
    handle: (): DeclarationsReply => ({
      options: session.torrentOptions(),
      actions: session.torrentActions(),
      networks: knownNetworks(extensions).choices.map(({ network }) => network),
    }),
  });
}
