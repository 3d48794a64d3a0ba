/** Remembers results by key. Past `limit` keys it starts afresh, so memory stays bounded. */
export function memoize<Key, Result>(compute: (key: Key) => Result, limit = 1000) {
  const results = new Map<Key, Result>();
  return (key: Key): Result => {
    if (!results.has(key)) {
      if (results.size >= limit) results.clear();
      results.set(key, compute(key));
    }
    return results.get(key) as Result;
  };
}
