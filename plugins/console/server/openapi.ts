import { STATUS_CODES } from 'node:http';
import type { ZodType } from 'zod';
import { VERSION } from '../../../core/api/index.js';
import { API_PREFIX, type Route } from '../api/index.js';
import { jsonSchema } from './input.js';

const PARAMETER = /:(\w+)/g;

const ERROR = {
  description: 'What went wrong, in one line',
  content: {
    'application/json': {
      schema: { type: 'object', properties: { error: { type: 'string' } }, required: ['error'] },
    },
  },
};

function parameters({ path, params, query }: Route): object[] {
  const inPath = params && jsonSchema(params, 'input').properties;
  const { properties = {}, required = [] } = query ? jsonSchema(query, 'input') : {};
  return [
    ...[...path.matchAll(PARAMETER)].map(([, name = '']) => {
      return { name, in: 'path', required: true, schema: inPath?.[name] ?? { type: 'string' } };
    }),
    ...Object.entries(properties).map(([name, schema]) => {
      return { name, in: 'query', required: required.includes(name), schema };
    }),
  ];
}

function content(json: ZodType | undefined, other: string | undefined, io: 'input' | 'output') {
  if (json) return { 'application/json': { schema: jsonSchema(json, io) } };
  return other === undefined ? undefined : { [other]: {} };
}

export function operation(route: Route): object {
  const { method, path, summary } = route;
  const sent = content(route.body, route.consumes, 'input');
  const answer = content(route.response, route.produces, 'output');
  const status = route.status ?? (answer ? 200 : 204);
  const words = path.replace(PARAMETER, 'by-$1').match(/[a-z\d]+/gi) ?? [];
  return {
    operationId: [method.toLowerCase(), ...words].join('_'),
    summary,
    tags: words.slice(0, 1),
    parameters: parameters(route),
    requestBody: sent && { required: true, content: sent },
    responses: {
      [status]: { description: STATUS_CODES[status], content: answer },
      default: { $ref: '#/components/responses/Error' },
    },
  };
}

export function openApiDocument(routes: readonly Route[]): Record<string, unknown> {
  const paths: Record<string, Record<string, object>> = {};
  for (const route of routes) {
    const path = API_PREFIX + route.path.replace(PARAMETER, '{$1}');
    (paths[path] ??= {})[route.method.toLowerCase()] = operation(route);
  }
  return {
    openapi: '3.1.0',
    info: { title: 'Boojum', version: VERSION },
    // The URL is relative to this document, so that it also works behind a proxy.
    servers: [{ url: '../..' }],
    security: [{ bearer: [] }, { basic: [] }],
    paths,
    components: {
      responses: { Error: ERROR },
      securitySchemes: {
        bearer: { type: 'http', scheme: 'bearer', description: 'The content of api.token' },
        basic: { type: 'http', scheme: 'basic', description: 'User admin, with the token' },
      },
    },
  };
}
