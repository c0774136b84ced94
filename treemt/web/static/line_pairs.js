// Which lines of a corrected text are learned.
const linesOf = (text) => text.split("\n").filter((line) => line.trim());

// Line by line if both texts have as many, and else whole.
export function linePairs(source, target) {
  const [sources, targets] = [source, target].map(linesOf);
  return sources.length === targets.length ? sources.map((x, n) => [x, targets[n]]) : [[sources.join("\n"), targets.join("\n")]];
}

// Only those that differ from the draft. Lines that were joined or split are one pair.
export function changedPairs(source, draft, corrected) {
  const [sources, old, lines] = [source, draft, corrected].map(linesOf), pairs = [];
  if (sources.length !== old.length) return draft === corrected ? [] : linePairs(source, corrected);
  let i = 0, j = 0;
  const add = (stop, end) => {
    if (stop > i && end > j) pairs.push(...linePairs(sources.slice(i, stop).join("\n"), lines.slice(j, end).join("\n")));
  };
  for (const [n, kept] of old.entries()) {
    const at = old.length === lines.length ? (lines[n] === kept ? n : -1) : lines.indexOf(kept, j);
    if (at < 0) continue;
    add(n, at);
    [i, j] = [n + 1, at + 1];
  }
  add(old.length, lines.length);
  return pairs;
}
