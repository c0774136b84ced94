// Tags and placeholders, which can be moved and not broken.
import { element, escaped, wrapped } from "./common.js";

const RIGHT_TO_LEFT = /^[^\p{L}]*[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufeff]/u;

export function patternOf(row) {
  return row.units.length ? new RegExp([...row.units].sort((a, b) => b.length - a.length).map(escaped).join("|"), "g") : null;
}

export function spansIn(text, row) {
  return row.units.length ? [...text.matchAll(patternOf(row))].map((x) => [x.index, x.index + x[0].length]) : [];
}

// The span of the unit that this offset would cut, if any.
export const unitAround = (at, text, row) => spansIn(text, row).find(([start, stop]) => start < at && at < stop);
export const withUnits = (text, row) => wrapped(text, patternOf(row), (x) => element("bdi", { className: "unit", dir: "ltr" }, x));

// A tag's letters do not count, as they would for dir=auto.
export function directionOf(text, row, otherwise = "ltr") {
  const words = row.units.length ? text.replace(patternOf(row), "") : text;
  return RIGHT_TO_LEFT.test(words) ? "rtl" : /\p{L}/u.test(words) ? "ltr" : otherwise;
}

// The source's units that a text lacks, and those that it has too often.
export function compareUnits(text, row) {
  const missing = [...row.units], extra = [];
  for (const unit of spansIn(text, row).map((span) => text.slice(...span))) {
    if (missing.includes(unit)) missing.splice(missing.indexOf(unit), 1); else extra.push(unit);
  }
  return { missing, extra };
}

// An edit has made `old` into `text`, and left the caret after it. Returns both as they are when
// the edit takes any unit that it touches away whole, and types beside one instead of into it.
export function withWholeUnits(old, text, caret, row) {
  const after = Math.min(text.length - caret, old.length);
  if (!old.endsWith(text.slice(text.length - after))) return [text, caret];
  let start = 0, stop = old.length - after;
  while (start < Math.min(stop, caret) && old[start] === text[start]) start += 1;
  const typed = text.slice(start, caret), first = unitAround(start, old, row);
  if (start === stop && first) start = stop = first[1];
  else [start, stop] = [first?.[0] ?? start, unitAround(stop, old, row)?.[1] ?? stop];
  return [old.slice(0, start) + typed + old.slice(stop), start + typed.length];
}
