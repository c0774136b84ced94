// Tags and placeholders, which can be moved and not broken.
import { element, escaped, wrapped } from "./common.js";

const RIGHT_TO_LEFT = /^[^\p{L}]*[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufeff]/u;
const IN_ORDER = /^%[^%$({]*[a-zA-Z@]$/;  // printf's, which count by their place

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
  return { missing: missing.filter((unit) => !isNumberedIn(unit, text)), extra };
}

// As %2$s stands for the second of several placeholders that count by their place.
const isNumberedIn = (unit, text) => IN_ORDER.test(unit) && new RegExp(`%\\d+\\$${escaped(unit.slice(1))}`).test(text);

// What is wrong with a text's tags, placeholders or numbers, or else an empty string.
export function faultOf(text, row) {
  const { missing, extra } = compareUnits(text, row), units = spansIn(text, row).map((span) => text.slice(...span));
  if (missing.length) return `lacks ${missing.join(" ")}. F8 puts in the next`;
  if (extra.length) return `repeats ${extra.join(" ")}`;
  const [wanted, found] = [row.units, units].map((some) => some.filter((unit) => IN_ORDER.test(unit)));
  if (found.length && found.join() !== wanted.join()) {
    return `has ${found.join(" ")} in a new order, but the program fills them by their place. If it allows that, write ${wanted.map((x, n) => `%${n + 1}$${x.slice(1)}`).join(" ")}`;
  }
  const early = firstUnopened(units);
  if (early && !firstUnopened(row.units)) return `has ${early} before the tag that it closes`;
  const own = numbersIn(text, row), lost = numbersIn(row.source, row).find((number) => !own.includes(number));
  return lost && !/[^\P{Nd}0-9]/u.test(text) ? `lacks the number ${lost}` : "";
}

function firstUnopened(units) {
  const nameOf = (unit) => /^<\/?([^\s/>]+)/.exec(unit)?.[1];
  return units.find((unit, n) => unit.startsWith("</") && !units.slice(0, n).some((x) => nameOf(x) === nameOf(unit)));
}

// Without the signs between their digits, which differ between languages.
function numbersIn(text, row) {
  const words = row.units.length ? text.replace(patternOf(row), " ") : text;
  return words.replace(/(?<=\d)[.,'’\u00a0\u202f](?=\d)|(?<=\d) (?=\d{3}\b)/g, "").match(/\d+/g) ?? [];
}

// An edit has made `old` into `text`, from `from` at the latest, and left the caret after it. Returns both as they
// are when the edit takes any unit that it touches away whole, and types beside one instead of into it.
export function withWholeUnits(old, text, from, caret, row) {
  const after = Math.min(text.length - caret, old.length);
  if (!old.endsWith(text.slice(text.length - after))) return [text, caret];
  let start = 0, stop = old.length - after;
  while (start < Math.min(stop, caret, from) && old[start] === text[start]) start += 1;
  const typed = text.slice(start, caret), first = unitAround(start, old, row);
  if (start === stop && first) start = stop = first[1];
  else [start, stop] = [first?.[0] ?? start, unitAround(stop, old, row)?.[1] ?? stop];
  return [old.slice(0, start) + typed + old.slice(stop), start + typed.length];
}
