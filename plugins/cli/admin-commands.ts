// Defines the verbs that manage the router's plugins, client apps and log.
import { Option, type Command } from 'commander';
import { KEY_TYPES } from '../../core/api/index.js';
import { lazily } from './invocation.js';

const GROUP = 'Plugins, apps and the log:';

function addManagingCommands(plugin: Command): void {
  const code = () => import('./admin/plugins.js');
  const verb = (name: string, description: string): Command =>
    plugin.command(name).helpGroup('Using plugins:').description(description);
  verb('list', 'list the plugins')
    .option('--json', 'print JSON')
    .action(lazily(async () => (await code()).list));
  verb('show', "show a plugin's details")
    .argument('<name>')
    .option('--json', 'print JSON')
    .action(lazily(async () => (await code()).show));
  verb('trust', "let a signer's plugins be installed")
    .argument('<cert>', "the signer's .crt file")
    .action(lazily(async () => (await import('./admin/kit.js')).trust));
  verb('install', "install or update a plugin; it runs with the router's full rights")
    .argument('<source>', 'an su3 file, its http(s) URL, or with --unsigned a folder')
    .option('--unsigned', 'install a folder with no signature, for development')
    .action(lazily(async () => (await code()).install));
  verb('update', 'update a plugin, or all that have an updateURL.su3')
    .argument('[name]')
    .argument('[source]', 'an su3 file or its URL (default: its updateURL.su3)')
    .action(lazily(async () => (await code()).update));
  verb('start', 'start a plugin, and switch it on in plugins.config')
    .argument('<name>')
    .action(lazily(async () => (await code()).start));
  verb('stop', 'stop a plugin, and switch it off in plugins.config')
    .argument('<name>')
    .action(lazily(async () => (await code()).stop));
  verb('remove', 'delete a plugin and its data')
    .argument('<name>')
    .action(lazily(async () => (await code()).remove));
}

function addKitCommands(plugin: Command): void {
  const code = () => import('./admin/kit.js');
  const verb = (name: string, description: string): Command =>
    plugin.command(name).helpGroup('Writing plugins:').description(description);
  verb('new', 'make a typed plugin project')
    .argument('<name>')
    .option('-o, --output <dir>', 'the folder to make (default: ./NAME)')
    .action(lazily(async () => (await import('./admin/scaffold.js')).scaffold));
  verb('keygen', 'make DIR/signer.key and DIR/signer.crt')
    .argument('<signer>', 'who you sign as, such as me@example.org')
    .requiredOption('-o, --output <dir>', 'the folder to write them to')
    .addOption(new Option('--type <type>', 'the kind of key').choices(KEY_TYPES).default('rsa4096'))
    .action(lazily(async () => (await code()).keygen));
  verb('pack', 'zip and sign a plugin')
    .argument('<dir>')
    .requiredOption('--key <file>', 'the signer.key')
    .option('-o, --output <file>', 'the su3 file to write (default: NAME-VERSION.su3)')
    .action(lazily(async () => (await code()).pack));
}

function addClientCommands(clients: Command): void {
  const code = () => import('./admin/clients.js');
  clients.option('--json', 'print JSON').action(lazily(async () => (await code()).list));
  clients.command('list', { hidden: true }).action(lazily(async () => (await code()).list));
  for (const verb of ['start', 'stop'] as const) {
    clients
      .command(verb)
      .description(`${verb} an app now`)
      .argument('<name>', "the app's name, its main, or the name of its plugin")
      .action(lazily(async () => (await code()).act.bind(undefined, verb)));
  }
}

export function addAdminCommands(program: Command): void {
  const top = (name: string, description: string): Command =>
    program.command(name).helpGroup(GROUP).description(description);
  const plugin = top('plugin', 'install, manage and write plugins');
  addManagingCommands(plugin);
  addKitCommands(plugin);
  addClientCommands(top('clients', 'list the client apps and their states, or start or stop one'));
  top('logs', "print the running router's last log lines")
    .option('--json', 'print JSON')
    .action(lazily(async () => (await import('./admin/clients.js')).logs));
}
