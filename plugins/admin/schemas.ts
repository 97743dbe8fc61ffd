import { z } from 'zod';
import type { ClientStatus, Installation, PluginDetails } from '../../core/api/index.js';

const optionalText = z.string().nullable();

export const named = z.object({ name: z.string() });

export const client = z.object({
  name: z.string(),
  main: z.string(),
  plugin: optionalText.describe(
    "The plugin whose clients.config lists the app. Null for the router's own",
  ),
  managed: z.boolean().nullable().describe('Null until its module has been loaded'),
  state: z.enum(['stopped', 'waiting', 'starting', 'running', 'stopping', 'failed']),
  error: optionalText,
}) satisfies z.ZodType<ClientStatus>;

export const plugin = z.object({
  name: z.string(),
  version: z.string(),
  builtIn: z.boolean(),
  state: z.enum(['running', 'stopped', 'failed']),
  error: optionalText,
  enabled: z.boolean().describe('Whether plugins.config lets it start with the router'),
  dir: z.string(),
  signer: optionalText,
  description: optionalText,
  author: optionalText,
  license: optionalText,
  websiteURL: optionalText,
  updateURL: optionalText,
  consoleLink: z
    .object({ name: z.string(), url: z.string(), tooltip: optionalText, icon: optionalText })
    .nullable(),
  disableStop: z.boolean(),
  depends: z.array(z.object({ name: z.string(), minVersion: optionalText })),
}) satisfies z.ZodType<PluginDetails>;

export const installation = z.object({
  name: z.string(),
  version: z.string(),
  previous: optionalText.describe('The version that it replaces'),
  signer: optionalText.describe('Null for an unsigned folder'),
  outcome: z.enum(['running', 'stopped', 'next-start', 'failed', 'current']),
  error: optionalText,
}) satisfies z.ZodType<Installation>;
