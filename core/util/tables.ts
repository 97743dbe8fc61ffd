/**
 * Sets an entry as the newest in the map, and deletes the oldest if there are then more than `max`.
 */
export function setNewest<K, V>(table: Map<K, V>, key: K, value: V, max: number): void {
  table.delete(key);
  table.set(key, value);
  if (table.size <= max) return;
  const oldest = table.keys().next();
  if (!oldest.done) table.delete(oldest.value);
}
