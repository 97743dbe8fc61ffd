// Turns a request's path, query and body into what its route's schemas describe.
import { z } from 'zod';
import { HttpError } from '../api/index.js';

export type JsonSchema = z.core.JSONSchema.JSONSchema;

export function jsonSchema(schema: z.ZodType, io: 'input' | 'output'): JsonSchema {
  const json = z.toJSONSchema(schema, { io, unrepresentable: 'any' });
  delete json.$schema;
  return json;
}

export function check<T>(schema: z.ZodType<T>, value: unknown, part: string): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const { path = [], message = '' } = result.error.issues[0] ?? {};
  const problem = message.replace(/^Invalid (input|option): /, '').slice(0, 300);
  const where = path.join('.') || `the ${part}`;
  throw new HttpError(400, `${where}: ${problem.charAt(0).toLowerCase()}${problem.slice(1)}`);
}

/**
 * Converts text to the type that a JSON Schema expects. Text that does not convert is left for the
 * schema to refuse.
 */
function convert(text: unknown, schema: unknown): unknown {
  const { type, items, anyOf = [] } = (schema ?? {}) as JsonSchema;
  const types: unknown[] = [type, ...anyOf.map((each) => each.type)].flat();
  if (types.includes('array')) return [text].flat().map((each) => convert(each, items));
  if (typeof text !== 'string' || types.includes('string')) return text;
  if (types.includes('boolean') && /^(true|1|false|0|)$/.test(text)) return !/^[f0]/.test(text);
  const isNumeric = types.includes('number') || types.includes('integer');
  return isNumeric && /^-?\d+(\.\d+)?$/.test(text) ? Number(text) : text;
}

/** Makes a function that converts and checks a route's path parameters, or its query. */
export function textReader(schema: z.ZodType | undefined, part: string): (raw: unknown) => unknown {
  if (!schema) return (raw) => raw;
  const { properties = {} } = jsonSchema(schema, 'input');
  return (raw) => {
    const fields = Object.entries(raw as object).map(([name, text]) => [
      name,
      convert(text, properties[name]),
    ]);
    return check(schema, Object.fromEntries(fields), part);
  };
}

export function readJson(bytes: Buffer, contentType = ''): unknown {
  if (bytes.length === 0) return {};
  if (!/^application\/([\w.-]+\+)?json\b/i.test(contentType)) {
    throw new HttpError(415, 'the body must be JSON, sent with Content-Type: application/json');
  }
  try {
    return JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(bytes));
  } catch {
    // The parser's own message quotes the body, which may hold a passkey.
    throw new HttpError(400, 'the body is not valid JSON in UTF-8');
  }
}
