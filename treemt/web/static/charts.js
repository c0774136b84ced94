// A tree as cells of a grid: its spans above the words, and any dependency arcs below them.
import { element } from "./common.js";

export const bySize = (a, b) => a[1] - a[0] - (b[1] - b[0]) || a[0] - b[0];

// For each span, one more than the highest level of the smaller ones that it overlaps.
function levelsOf(spans, size) {
  const heights = Array(size).fill(0), levels = new Map();
  for (const span of [...spans].sort(bySize)) {
    levels.set(span, 1 + Math.max(...heights.slice(span[0], span[1])));
    heights.fill(levels.get(span), span[0], span[1]);
  }
  return levels;
}

function cell(className, text, [start, stop], row) {
  const made = element("span", { className, title: text }, text);
  made.style.gridArea = `${row} / ${start + 1} / auto / ${stop + 1}`;
  return made;
}

const topOf = ({ spans, words }) => Math.max(0, ...levelsOf(spans, words.length).values());

// `decorate` gets each cell with its span.
export function chart(tree, decorate) {
  const levels = levelsOf(tree.spans, tree.words.length), top = topOf(tree);
  const decorated = (className, text, span, row) => {
    const made = cell(className, text, span, row);
    decorate(made, span);
    return made;
  };
  return [
    ...tree.words.flatMap((word, at) => [decorated("token", word, [at, at + 1], top + 2), decorated("tag", tree.tags[at], [at, at + 1], top + 1)]),
    ...tree.spans.map((span) => decorated("span", span[2], span, top + 1 - levels.get(span))),
  ];
}

// Each arc points at its dependent, whose relation stands under it.
export function arcsOf(tree, chosen) {
  const arcs = tree.heads.map((head, at) => [Math.min(head, at), Math.max(head, at), at]).filter(([start]) => start >= 0);
  const levels = levelsOf(arcs, tree.words.length), row = topOf(tree) + 3;
  const relations = tree.relations.map((relation, at) => cell("relation", relation, [at, at + 1], row));
  return [...relations, ...arcs.map((arc) => {
    const [start, end, word] = arc, made = cell(`arc${word === end ? " forward" : ""}${word === chosen ? " selected" : ""}`, "", [start, end + 1], row + 1);
    made.style.gridRowEnd = row + 1 + levels.get(arc);
    made.style.minHeight = `${levels.get(arc)}em`;
    return Object.assign(made, { ends: [start, end], title: `${tree.relations[word]}: ${tree.words[tree.heads[word]]} → ${tree.words[word]}` });
  })];
}

// Draws each arc in to the middles of its two words, once those have their widths.
export function placeArcs(grid) {
  const halves = [...grid.querySelectorAll(".token")].map((token) => token.offsetWidth / 2);
  for (const arc of grid.querySelectorAll(".arc")) arc.style.marginInline = arc.ends.map((at) => `${halves[at] + 2}px`).join(" ");
}
