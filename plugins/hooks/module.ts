import { ContainerModule, Lifecycle } from 'boojum/api';
import { Hooks } from './hooks.js';

export { settings } from './settings.js';

export default new ContainerModule(({ bind }) => {
  bind(Lifecycle).to(Hooks);
});
