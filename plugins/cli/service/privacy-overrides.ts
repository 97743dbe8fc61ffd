import { openConfiguration } from '../../../core/api/index.js';
import type { SettingReply } from '../../console/api/index.js';
import { allowSetting, hideUrls } from '../../net/api/index.js';
import type { CommonOptions } from '../invocation.js';
import type { Remote } from '../remote.js';

/**
 * Throws if `--set` gives a privacy setting a value that the running service does not have. `--set`
 * does not affect the service, which would otherwise contact hosts without that protection.
 */
export async function assertServiceShares(
  remote: Remote,
  { home, set = {} }: CommonOptions,
): Promise<void> {
  // net.allow is exempt: scripts pass it to every command, to confine those that start their own
  // router.
  const keys = Object.keys(set).filter((key) => key !== allowSetting.key);
  if (keys.length === 0) return;
  const config = await openConfiguration({ home, set });
  const doubt = config.doubts().find((line) => line.startsWith('--set'));
  if (doubt !== undefined) throw new Error(doubt);
  for (const { key, privacy } of config.declared()) {
    if (!privacy || !keys.includes(key)) continue;
    const { value } = await remote.call<SettingReply>('GET', `/settings/${key}`);
    if (hideUrls(value ?? '') === hideUrls(config.get(key))) continue;
    throw new Error(
      `--set ${key} does not reach the running service, so nothing is sent; use "boojum config set"`,
    );
  }
}
