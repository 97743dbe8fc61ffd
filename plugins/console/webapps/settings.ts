import { setting, splitArguments } from '../../../core/api/index.js';

export const webappSettings = {
  webappOn: setting.boolean('webapps.*.startOnLoad', {
    default: true,
    live: true,
    help: 'Whether the webapp is mounted.',
  }),
  webappClasspath: setting.custom(
    'webapps.*.classpath',
    {
      default: '',
      live: true,
      local: true,
      help: "Folders whose files take precedence over the webapp's own.",
    },
    (text) => splitArguments(text.replaceAll(',', ' ')),
  ),
};
