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
  live: z.boolean().describe('A change applies at once. Otherwise it needs a restart'),
  local: z.boolean().describe('It cannot be changed over HTTP'),
  choices: z.array(z.string()).nullable().describe('All that it takes, if that is a short list'),
});

const change = entry.extend({ restartNeeded: z.boolean() });

function valueOf(config: Settings, key: string): string | null {
  try {
    return key.includes('*') ? null : config.text(key);
  } catch {
    return null;
  }
}

/** A proxy's password or a webhook's secret is for the machine itself. */
function withoutSecrets({ local, secret }: Setting<unknown>, text: string): string {
  if (secret && !text.includes('://')) return '(hidden)';
  return local || secret ? hideUrls(text) : text;
}

/** A setting is only a parser, so this asks it for a value that none takes, and reads its advice. */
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
      summary: 'Every setting, with the value in force',
      query: z.strictObject({ prefix: z.string().default('').describe('Of the keys') }),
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
      summary: 'Put a setting back to its default',
      params,
      response: change,
      handle: ({ params }) => save(params.key, ''),
    }),
  ];
}
