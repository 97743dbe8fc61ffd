// The import rules of docs/architecture.md.

/**
 * The plugins that may import `core/api` and the `api/` of other plugins. Each may import only those
 * that come before it here, so no two can import each other. Every other plugin is held to
 * `boojum/api`, as an installed one is.
 */
const LAYERS = 'snark i2p|net storage tracker console dht logging admin import cli'.split(' ');

const inPlugins = (names) => `^plugins/(${names.join('|')})/`;
const rule = (name, from, to) => ({ name, severity: 'error', from, to });

module.exports = {
  forbidden: [
    rule('no-cycles', {}, { circular: true }),
    rule('core-imports-no-plugin', { path: '^core/' }, { path: '^(plugins/|boojum/api$)' }),
    rule(
      'plugin-imports-only-boojum-api',
      { path: '^plugins/([^/]+)/', pathNot: inPlugins(LAYERS) },
      { path: '^(core|plugins)/', pathNot: '^plugins/$1/' },
    ),
    rule(
      'plugins-use-only-the-core-api',
      // The index needs Node, so the browser's code takes its formatting from the file itself.
      { path: '^plugins/', pathNot: '^plugins/console/(ui/lib/format|api/option-text)\\.ts$' },
      { path: '^core/', pathNot: '^core/api/index\\.ts$' },
    ),
    ...LAYERS.map((layer, index) =>
      rule(
        'plugin-imports-only-the-api-of-a-lower-layer',
        { path: inPlugins([layer]) },
        {
          path: '^(plugins/|boojum/api$)',
          pathNot: ['^plugins/$1/', `${inPlugins(LAYERS.slice(0, index + 1))}api/index\\.ts$`],
        },
      ),
    ),
  ],
  options: { doNotFollow: { path: 'node_modules' }, tsPreCompilationDeps: true },
};
