import './admin.css';
import type { ComponentType } from 'preact';
import { AdvancedPage } from './advanced.js';
import { ClientsPage } from './clients.js';
import { LogPage } from './log.js';
import { LoggingPage } from './logging.js';
import { OverviewPage } from './overview.js';
import { PluginsPage } from './plugins.js';
import { SettingsPage } from './settings.js';

/** `path` is the page's address under the console, such as `settings`. */
export const adminPages: { path: string; title: string; component: ComponentType }[] = [
  { path: 'overview', title: 'Overview', component: OverviewPage },
  { path: 'settings', title: 'Settings', component: SettingsPage },
  { path: 'configclients', title: 'Clients', component: ClientsPage },
  { path: 'configplugins', title: 'Plugins', component: PluginsPage },
  { path: 'logs', title: 'Log', component: LogPage },
  { path: 'configlogging', title: 'Logging', component: LoggingPage },
  { path: 'configadvanced', title: 'Advanced', component: AdvancedPage },
];
