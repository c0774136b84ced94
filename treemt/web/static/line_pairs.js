// Which lines of a corrected text are learned.
const linesOf = (text) => text.split("\n").filter((line) => line.trim());

// Line by line if both sides have as many, and else whole. A line that was only removed or added is no pair.
function paired(sources, targets) {
  if (sources.length === targets.length) return sources.map((x, n) => [x, targets[n]]);
  return sources.length && targets.length ? [[sources.join("\n"), targets.join("\n")]] : [];
}

// The places in both lists of their longest common subsequence.
function commonLines(a, b) {
  const longest = [...a, 0].map(() => new Uint32Array(b.length + 1)), places = [];
  for (let i = a.length; i--;) {
    for (let j = b.length; j--;) longest[i][j] = a[i] === b[j] ? longest[i + 1][j + 1] + 1 : Math.max(longest[i + 1][j], longest[i][j + 1]);
  }
  for (let i = 0, j = 0; i < a.length && j < b.length;) {
    const onward = Math.max(longest[i + 1][j], longest[i][j + 1]);
    if (a[i] === b[j]) places.push([i++, j++]);
    else if (longest[i + 1][j + 1] === onward) [i, j] = [i + 1, j + 1];  // of repeated lines, the one in the same place
    else if (longest[i + 1][j] === onward) i++;
    else j++;
  }
  return places;
}

// The lines that are as in the draft say which source the others belong to.
export function linePairs(source, draft, corrected, withUnchanged) {
  const [sources, old, lines] = [source, draft, corrected].map(linesOf), pairs = [];
  if (sources.length !== old.length) return withUnchanged || draft !== corrected ? paired(sources, lines) : [];
  let i = 0, j = 0;
  for (const [n, at] of commonLines(old, lines)) {
    pairs.push(...paired(sources.slice(i, n), lines.slice(j, at)));
    if (withUnchanged) pairs.push([sources[n], lines[at]]);
    [i, j] = [n + 1, at + 1];
  }
  return [...pairs, ...paired(sources.slice(i), lines.slice(j))];
}
