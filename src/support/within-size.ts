/** The leading items whose sizes add up to at most `maxSize`; always at least the first. */
export function withinSize<Item extends { size: number }>(items: Item[], maxSize: number): Item[] {
  let total = 0;
  return items.filter(({ size }, index) => (total += size) <= maxSize || index === 0);
}
