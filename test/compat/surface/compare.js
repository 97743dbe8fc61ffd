// A surface maps each public name to what is promised of it. A name that belongs to another is
// written `parent > child`. These can be promised:
//
//   input      The user gives it. Otherwise Boojum does
//   types      The kinds of value that it can have
//   choices    The only values that it can have
//   required   It is always there
//   min, max   The bounds of a number, or of the length of a string or list

export const nameOf = (...parts) => parts.join(' > ');

const parentOf = (name) => name.split(' > ').slice(0, -1).join(' > ');
const lacking = (wanted = [], present = []) => wanted.filter((each) => !present.includes(each));
const withIntegers = (types = []) => (types.includes('number') ? [...types, 'integer'] : types);

/** An input must take all that it took. */
function* inputChanges(old, now) {
  if (!now.types?.includes('any'))
    for (const type of lacking(old.types, withIntegers(now.types))) yield `no longer takes ${type}`;
  if (now.choices && !old.choices) yield `now takes only ${now.choices.join(', ')}`;
  if (now.required && !old.required) yield 'is now required';
  if (now.min > (old.min ?? -Infinity)) yield `now has a minimum of ${now.min}`;
  if (now.max < (old.max ?? Infinity)) yield `now has a maximum of ${now.max}`;
}

/** An output must be there as before, and of no new type. */
function* outputChanges(old, now) {
  if (old.types && !old.types.includes('any'))
    for (const type of lacking(now.types, withIntegers(old.types))) yield `can now be ${type}`;
  if (old.required && !now.required) yield 'can now be absent';
}

function* changes(old, now) {
  if (!now) return yield 'is gone';
  yield* old.input ? inputChanges(old, now) : outputChanges(old, now);
  if (now.choices)
    for (const choice of lacking(old.choices, now.choices)) yield `has lost the choice ${choice}`;
}

/** A sentence for each way in which `today` would break a program written for `released`. */
export function brokenPromises(released, today) {
  const changed = Object.entries(released).flatMap(([name, old]) =>
    [...changes(old, today[name])].map((change) => `${name} ${change}`),
  );
  const demanded = Object.entries(today)
    .filter(([, { input, required }]) => input && required)
    .filter(([name]) => !(name in released) && parentOf(name) in released)
    .map(([name]) => `${name} is new, and required`);
  return [...changed, ...demanded];
}
