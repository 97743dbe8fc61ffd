import { extensionPoint, type Setting } from '../../../core/api/index.js';
import type { EncryptionMode } from '../../snark/api/index.js';

/** The settings for peer connections on the internet. The net plugin contributes them. */
export interface ConnectionSettings {
  readonly encryption: Setting<EncryptionMode>;
  readonly utp: Setting<boolean>;
}
export const ConnectionSettings = extensionPoint<ConnectionSettings>('net.ConnectionSettings');
