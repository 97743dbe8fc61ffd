import { setting } from '../api/settings.js';

export const settings = {
  startOnLoad: setting.boolean('plugin.*.startOnLoad', {
    default: true,
    live: true,
    help: 'Whether the plugin runs.',
  }),
  startTimeout: setting.integer('router.startTimeout', {
    default: 30,
    min: 1,
    max: 3600,
    live: true,
    help: 'Seconds that a plugin, or a module in clients.config, may take to start.',
  }),
  callbackTimeout: setting.integer('router.callbackTimeout', {
    default: 600,
    min: 1,
    max: 31_536_000,
    live: true,
    help: "Seconds that an installed plugin's timer or listener may take, before it counts as hung.",
  }),
  maxPluginSize: setting.bytes('router.maxPluginSize', {
    default: '64M',
    min: 1024,
    live: true,
    local: true,
    help: 'The largest plugin package. When unpacked, it may be four times this size.',
  }),
};
