import { z } from 'zod';
import { describeError, errorCode, type Setting, type Settings } from '../../../core/api/index.js';
import { hideUrls } from '../../net/api/index.js';
import { HttpError, route, type Route, type SettingReply } from '../api/index.js';

const params = z.object({ key: z.string() });

const entry = z.object({
  key: z.string().describe('A * stands for any name'),
  value: z.string().nullable().describe('Null for a key with a *, or a value that is refused'),
  default: z.string(),
  help: z.string(),
  live: z.boolean().describe('True if a change applies at once, false if it needs a restart'),
  local: z.boolean().describe('True if the setting cannot be changed over HTTP'),
  choices: z
    .array(z.string())
    .nullable()
    .describe('The allowed values, if the setting has a fixed list'),
});

const change = entry.extend({ restartNeeded: z.boolean() });

function valueOf(config: Settings, key: string): string | null {
  try {
    return key.includes('*') ? null : config.text(key);
  } catch {
    return null;
  }
}

/**
 * Hides secrets such as a proxy's password or a webhook's key, which must not leave this machine.
 */
function withoutSecrets({ local, secret }: Setting<unknown>, text: string): string {
  if (secret && !text.includes('://')) return '(hidden)';
  return local || secret ? hideUrls(text) : text;
}

/**
 * A Setting does not list its choices, so this parses an invalid value and reads them from the
 * error.
 */
function choicesOf(setting: Setting<unknown>): string[] | null {
  try {
    setting.parse('\0');
  } catch (error) {
    const [, list, pair] =
      /^give (?:one of (.+)|(true or false))$/.exec(describeError(error)) ?? [];
    return (list ?? pair)?.split(/, | or /) ?? null;
  }
  return null;
}

export function settingsRoutes(config: Settings): Route[] {
  function find(key: string): Setting<unknown> {
    try {
      return config.settingFor(key);
    } catch (error) {
      throw new HttpError(404, describeError(error));
    }
  }

  function describe(key: string, setting = find(key)): SettingReply {
    const { help, live = false, local = false } = setting;
    const text = valueOf(config, key);
    const value = text && withoutSecrets(setting, text);
    return { key, value, default: setting.default, help, live, local, choices: choicesOf(setting) };
  }

  async function save(key: string, text: string): Promise<z.output<typeof change>> {
    if (find(key).local) {
      throw new HttpError(403, `${key} cannot be changed over HTTP; use "boojum config set"`);
    }
    if (key.includes('*')) throw new HttpError(400, `put a name in place of the * in ${key}`);
    await config.save(key, text).catch((error: unknown) => {
      throw errorCode(error) === undefined ? new HttpError(400, describeError(error)) : error;
    });
    const saved = describe(key);
    // The router restarts a plugin by itself when one of its privacy settings gets a value.
    const restartsPlugin = find(key).privacy !== undefined && text !== '';
    return { ...saved, restartNeeded: !saved.live && !restartsPlugin };
  }

  return [
    route({
      method: 'GET',
      path: '/settings',
      summary: 'List the settings and their current values',
      query: z.strictObject({
        prefix: z.string().default('').describe('Only keys that start with this'),
      }),
      response: z.array(entry),
      handle: ({ query }) =>
        config
          .declared()
          .flatMap((setting) =>
            [...new Set([setting.key, ...config.keysOf(setting)])]
              .filter((key) => key.startsWith(query.prefix))
              .map((key) => describe(key, setting)),
          ),
    }),
    route({
      method: 'GET',
      path: '/settings/:key',
      summary: 'One setting',
      params,
      response: entry,
      handle: ({ params }) => describe(params.key),
    }),
    route({
      method: 'PUT',
      path: '/settings/:key',
      summary: 'Change a setting, and save it to its config file',
      params,
      body: z.strictObject({ value: z.union([z.string().max(8192), z.number(), z.boolean()]) }),
      response: change,
      handle: ({ params, body }) => save(params.key, String(body.value).trim()),
    }),
    route({
      method: 'DELETE',
      path: '/settings/:key',
      summary: 'Reset a setting to its default',
      params,
      response: change,
      handle: ({ params }) => save(params.key, ''),
    }),
  ];
}
