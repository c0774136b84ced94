// The box in which the current segment is typed, and the completion that is offered in it.
import { $, button, element, warningItems, wrapped } from "./common.js";
import { change, post, textOf, warningsOf } from "./editor_store.js";
import { compareUnits, directionOf, patternOf, unitAround, withWholeUnits } from "./editor_units.js";

const field = $("field");
let row = null, before = "", offer = null, isComposing = false, isAsking = false, lastCaret = 0, editedFrom = 0;

const valueOf = () => !row.state && $("blank").checked ? "" : textOf(row);
const isAtEnd = () => field.selectionStart === field.value.length;
// What the offer has after the caret, while that is more than what stands there.
function rest() {
  const typed = field.value.slice(0, field.selectionStart);
  const fits = offer?.startsWith(typed) && offer !== field.value && field.selectionStart === field.selectionEnd;
  return fits && !isComposing ? offer.slice(typed.length) : "";
}

export function enter(next) {
  [row, offer, isComposing] = [next, null, false];
  field.value = before = valueOf();
  field.setAttribute("aria-label", `Translation of segment ${row.n + 1}`);
  refresh();
}

// Shows the row as the store has it, unless a character is being composed.
export function refresh() {
  if (!isComposing && field.value !== valueOf()) field.value = before = valueOf();
  if (!field.value) offer = row.draft?.text ?? null;
  const { missing, extra } = compareUnits(field.value, row);
  const warnings = warningsOf(row);
  if (extra.length) warnings.push({ kind: "repeated", message: extra.join(" ") });
  $("warnings").replaceChildren(...warningItems(warnings));
  $("missing").replaceChildren(...missing.map((unit) => Object.assign(button(unit, () => insert(unit), "unit"), { title: "Put this in", dir: "ltr" })));
  draw();
}

function draw() {
  const offered = rest(), units = wrapped(field.value, patternOf(row), (x) => element("span", { className: "unit" }, x));
  field.dir = $("mirror").dir = directionOf(field.value || offered, row, directionOf(row.draft?.text ?? "", row));
  $("mirror").replaceChildren(...units, element("span", { className: "ghost" }, isAtEnd() ? offered : ""), "\u200b");
  $("offer").textContent = offered ? `Or go on: ${offered}` : "";
  $("offer").hidden = !offered || isAtEnd();
  $("take-word").hidden = !(offered && isAtEnd());
  $("take-all").hidden = !offered;
}

export function setText(text, caret = text.length, isTyping = false) {
  if (field.value !== text) field.value = text;
  if (!isComposing && (field.selectionStart !== caret || !isTyping)) field.setSelectionRange(caret, caret);
  [before, lastCaret] = [text, caret];
  change([{ row, text, state: "edited" }], isTyping);
  if (!isTyping) field.focus();
  complete();
}

export function insert(text, start = field.selectionStart, stop = field.selectionEnd) {
  setText(field.value.slice(0, start) + text + field.value.slice(stop), start + text.length);
}

// One request at a time. When it ends, the next is for whatever has been typed meanwhile.
async function complete() {
  if (isAsking || isComposing) return;
  const asked = row, prefix = field.value.slice(0, field.selectionStart);
  isAsking = true;
  const answer = await post("complete", { q: asked.source, prefix }).catch(() => null);
  isAsking = false;
  if (asked !== row && !row.state) return;
  if (asked === row && answer?.completions[0].startsWith(field.value.slice(0, field.selectionStart))) [offer] = answer.completions;
  draw();
  if (answer && (asked !== row || prefix !== field.value.slice(0, field.selectionStart))) complete();
}

// These three return false if nothing is offered, so that the key does what it usually does.
export function takeWord() {
  if (!rest() || !isAtEnd()) return false;
  const start = field.value.length, text = rest();
  let [word] = /^\s*\S* ?/.exec(text);
  if (/^[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}]/u.test(text)) {
    [{ segment: word }] = new Intl.Segmenter(undefined, { granularity: "word" }).segment(text);
  }
  setText(offer.slice(0, unitAround(start + word.length, offer, row)?.[1] ?? start + word.length));
}

export const takeAll = () => Boolean(rest()) && setText(offer);

export function dismiss() {
  if (!rest()) return false;
  offer = null;
  draw();
}

function onInput() {
  const [text, caret] = isComposing ? [field.value, field.selectionEnd] : withWholeUnits(before, field.value, editedFrom, field.selectionEnd, row);
  const kept = before;
  setText(text, caret, true);
  if (isComposing) before = kept;
}

// The caret steps over a unit, in the direction in which it was moving.
function onCaret() {
  if (document.activeElement !== field || isComposing) return;
  const { selectionStart: start, selectionEnd: stop, value } = field, [first, last] = [start, stop].map((at) => unitAround(at, value, row));
  if (start === stop && first) field.setSelectionRange(...Array(2).fill(first[Number(start > lastCaret)]));
  else if (first || last) field.setSelectionRange(first?.[0] ?? start, last?.[1] ?? stop, field.selectionDirection);
  lastCaret = field.selectionStart;
  draw();
}

field.addEventListener("input", onInput);
field.addEventListener("compositionstart", () => { [isComposing, editedFrom] = [true, field.selectionStart]; });
field.addEventListener("compositionend", () => {
  isComposing = false;
  onInput();
});
field.addEventListener("beforeinput", (event) => {
  if (!isComposing) editedFrom = field.selectionStart;
  if (event.inputType === "insertLineBreak" && !row.source.includes("\n")) event.preventDefault();
});
document.addEventListener("selectionchange", onCaret);
