export const NAME_ADVICE = 'use letters, digits, - and _';

/**
 * A plugin with one of these names would share a config file with the router or a built-in plugin.
 */
const RESERVED = /^(router|clients|clientApp|plugins?|webapps|logger|i2ptunnel|node_modules)$/i;

export const isPluginName = (text: string): boolean => /^[a-z0-9][\w-]{0,63}$/i.test(text);

/** Why a new plugin cannot have this name. */
export function pluginNameProblem(name: string): string | undefined {
  if (!isPluginName(name)) return NAME_ADVICE;
  return RESERVED.test(name) ? 'it is reserved' : undefined;
}
