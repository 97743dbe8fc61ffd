import { ContainerModule, Lifecycle } from 'boojum/api';
import { CommentsPlugin } from './plugin.js';

export { settings } from './settings.js';

export default new ContainerModule(({ bind }) => {
  bind(Lifecycle).to(CommentsPlugin);
});
