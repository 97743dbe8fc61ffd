// The surface of the HTTP API, from its OpenAPI document.
import { nameOf } from './compare.js';

const alternatives = (schema) => (schema.anyOf ?? schema.oneOf)?.flatMap(alternatives) ?? [schema];
const choicesOf = (schema) => ('const' in schema ? [schema.const] : schema.enum);

/** The widest of the alternatives' bounds, or undefined if one of them has none. */
function bound(schemas, keys, widest) {
  const bounds = schemas.map((schema) => keys.map((key) => schema[key]).find(Number.isFinite));
  return bounds.length === 0 || bounds.includes(undefined) ? undefined : widest(...bounds);
}

function addSchema(surface, name, schema, { input, required }) {
  const all = alternatives(schema);
  const values = all.filter(({ type }) => type !== 'null');
  surface[name] = {
    input,
    required: required || undefined,
    types: [...new Set(all.flatMap(({ type = 'any' }) => type))],
    choices: values.length > 0 && values.every(choicesOf) ? values.flatMap(choicesOf) : undefined,
    min: input && bound(values, ['minimum', 'exclusiveMinimum', 'minLength', 'minItems'], Math.min),
    max: input && bound(values, ['maximum', 'exclusiveMaximum', 'maxLength', 'maxItems'], Math.max),
  };

  const items = values.flatMap((each) => each.items || []);
  if (items.length > 0) addSchema(surface, nameOf(name, '[]'), { anyOf: items }, { input });

  const objects = values.filter(({ properties }) => properties);
  for (const key of new Set(objects.flatMap(({ properties }) => Object.keys(properties)))) {
    const anyOf = objects.flatMap(({ properties }) => properties[key] ?? []);
    const required = objects.every((object) => object.required?.includes(key));
    addSchema(surface, nameOf(name, key), { anyOf }, { input, required });
  }

  const rest = values.map((each) => each.additionalProperties).filter((each) => each?.type);
  if (rest.length > 0) addSchema(surface, nameOf(name, '*'), { anyOf: rest }, { input });
}

function addContent(surface, name, content, options) {
  for (const [mediaType, { schema = {} }] of Object.entries(content ?? {})) {
    const label = mediaType === 'application/json' ? name : `${name} ${mediaType}`;
    addSchema(surface, label, schema, options);
  }
}

function addOperation(surface, route, { parameters = [], requestBody, responses }) {
  surface[route] = {};
  for (const { name, required, schema } of parameters.filter((each) => each.in === 'query'))
    addSchema(surface, nameOf(route, `?${name}`), schema, { input: true, required });
  const { content, required } = requestBody ?? {};
  addContent(surface, nameOf(route, 'body'), content, { input: true, required });
  for (const [status, response] of Object.entries(responses)) {
    if (status === 'default') continue;
    surface[nameOf(route, status)] = {};
    addContent(surface, nameOf(route, status), response.content, {});
  }
}

export function routesSurface({ paths }) {
  const surface = {};
  for (const [path, operations] of Object.entries(paths)) {
    // A caller never sees the name of a parameter in the path.
    const pattern = path.replace(/\{\w+\}/g, '*');
    for (const [method, operation] of Object.entries(operations))
      addOperation(surface, `${method.toUpperCase()} ${pattern}`, operation);
  }
  return surface;
}
