import { ContainerModule, WireExtension } from 'boojum/api';
import { MetadataExtension } from './extension.js';

export { settings } from './settings.js';

export default new ContainerModule(({ bind }) => {
  bind(WireExtension).to(MetadataExtension);
});
