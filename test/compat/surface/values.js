// The surface of an answer that has no schema, taken from an example of it.
import { nameOf } from './compare.js';

function typeOf(value) {
  if (value === null) return 'null';
  return Array.isArray(value) ? 'array' : typeof value;
}

/** Adds `value` and all that it holds to `surface`, and returns that. */
export function addValue(surface, name, value) {
  const types = new Set([...(surface[name]?.types ?? []), typeOf(value)]);
  surface[name] = { types: [...types].sort() };
  if (typeof value !== 'object' || value === null) return surface;
  for (const [key, inner] of Object.entries(value))
    addValue(surface, nameOf(name, Array.isArray(value) ? '[]' : key), inner);
  return surface;
}
