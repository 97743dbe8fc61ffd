import { setting, splitArguments } from 'boojum/api';

const EVENT_PHRASES = { added: 'is added', finished: 'has finished', error: 'stops with an error' };
export type HookEvent = keyof typeof EVENT_PHRASES;

export const isHookEvent = (type: string): type is HookEvent => Object.hasOwn(EVENT_PHRASES, type);

function webhooks(text: string): string[] {
  const urls = text.match(/\S+/g) ?? [];
  if (urls.every((url) => /^https?:\/\//i.test(url) && URL.canParse(url))) return urls;
  throw new Error('give http:// or https:// URLs, with spaces between them');
}

const hook = (help: string) => ({ default: '', live: true, local: true, help });

const command = (event: HookEvent) =>
  setting.custom(
    `hooks.${event}.command`,
    hook(
      `A program and its arguments, run without a shell when a torrent ${EVENT_PHRASES[event]}.`,
    ),
    splitArguments,
  );

const url = (event: HookEvent) =>
  setting.custom(
    `hooks.${event}.url`,
    hook(`URLs that are sent a POST of JSON when a torrent ${EVENT_PHRASES[event]}.`),
    webhooks,
  );

export const settings = {
  addedCommand: command('added'),
  addedUrl: url('added'),
  finishedCommand: command('finished'),
  finishedUrl: url('finished'),
  errorCommand: command('error'),
  errorUrl: url('error'),
  commandSeconds: setting.integer('hooks.commandSeconds', {
    default: 600,
    min: 1,
    max: 86_400,
    live: true,
    local: true,
    help: 'How long a command may run before it is ended.',
  }),
  concurrency: setting.integer('hooks.concurrency', {
    default: 4,
    min: 1,
    max: 64,
    live: true,
    local: true,
    help: 'How many commands run at once, and how many webhooks.',
  }),
};
