// What stands beside the current segment: terms, near matches, reasons and a search of the corpus.
import { $, button, complain, element, escaped, heading, line, note, plural, say } from "./common.js";
import { insert, setText } from "./editor_field.js";
import { ask, doc, post } from "./editor_store.js";
import { directionOf, spansIn } from "./editor_units.js";
import { makeWordGroup, matchOf, pairsOf, showReason, showWords, wordsOf } from "./reasons.js";

const PAUSE = 120;  // milliseconds on a segment before it is looked up
const field = $("field");
let row = null, timer, matches = [];

export function enter(next) {
  [row, matches] = [next, []];
  for (const id of ["terms", "matches", "words"]) $(id).replaceChildren();
  $("reason").hidden = true;
  clearTimeout(timer);
  timer = setTimeout(lookUp, PAUSE);
}

async function lookUp() {
  const asked = row, found = await post("explain", { q: row.source }).catch(() => null);
  if (!found || asked !== row) return;
  const parts = found.lines.flat(), term = (x) => line(element("bdi", {}, x.source), " → ",
    ...x.status === "forbidden" ? ["not ", element("s", {}, x.target)] : [button(x.target, () => insert(x.target), "choice")],
    ...doc.about.learns && x.source ? [" ", button("Remove", () => removeTerm(x).catch(complain), "link")] : []);
  matches = parts.flatMap((part) => part.matches ?? []).slice(0, 3);
  $("terms").replaceChildren(...found.terms.length ? [heading("Terms"), ...found.terms.map(term)] : []);
  $("matches").replaceChildren(...matches.length ? [heading("Near matches"), ...matches.map((x, n) => matchOf(x, button(`Use it (Ctrl+${n + 1})`, () => useMatch(n), "link")))] : []);
  Object.assign($("words"), { lang: doc.about.target, dir: directionOf(found.translatedText, row) });
  showWords($("words"), parts.flatMap((part) => wordsOf(part, (made, data) => showReason($("reason"), made.textContent, data, post, (x) => putIn(made.textContent, x)))));
}

async function removeTerm({ source, target }) {
  await post("remove_term", { q: source, s: target });
  await Promise.all([ask("affect", { q: source }), lookUp()]);
  say(`The model no longer has the term “${source}” → “${target}”.`);
}

export const useMatch = (n) => matches[n] && setText(matches[n].target);

// Where a word stands in the box, outside any tag, nearest to the caret first.
function placesOf(word) {
  const units = spansIn(field.value, row), places = (pattern) => [...field.value.matchAll(pattern)].map((x) => x.index);
  const whole = places(new RegExp(`(?<![\\p{L}\\p{M}])${escaped(word)}(?![\\p{L}\\p{M}])`, "gu"));
  const distance = (at) => Math.abs(at + word.length / 2 - field.selectionStart);
  return (whole.length || /^[\p{Lu}\p{Ll}]/u.test(word) ? whole : places(new RegExp(escaped(word), "g")))
    .filter((at) => !units.some(([start, stop]) => start < at + word.length && at < stop)).sort((a, b) => distance(a) - distance(b));
}

function putIn(old, text) {
  const [at] = placesOf(old);
  if (at === undefined) insert(text); else insert(text, at, at + old.length);
}

// The word of the model's translation that the caret is in.
function wordAtCaret() {
  const caret = field.selectionStart, holds = ({ textContent: word }) => placesOf(word).some((at) => at <= caret && caret <= at + word.length);
  return [...$("words").querySelectorAll(".word")].find(holds);
}

export const explainWord = () => (wordAtCaret() ?? $("words").querySelector(".word"))?.focus();

const selectedSource = () => getSelection().anchorNode?.parentNode.closest(".source") ? String(getSelection()).trim() : "";
const selectedTarget = () => field.value.slice(field.selectionStart, field.selectionEnd).trim();

export function startSearch() {
  const text = selectedSource() || selectedTarget();
  if (text) $("sought").value = text, $("searching").requestSubmit();
  $("sought").select();
}

export function startTerm() {
  [$("term-source").value, $("term-target").value] = [selectedSource(), selectedTarget()];
  $($("term-source").value ? "term-target" : "term-source").focus();
}

function onSubmit(form, act) {
  form.onsubmit = (event) => {
    event.preventDefault();
    act().catch(complain);
  };
}

onSubmit($("searching"), async () => {
  const q = $("sought").value.trim(), found = q && await post("search", { q });
  $("found").replaceChildren(...found ? [note(`In ${found.is_whole ? "" : "over "}${plural(found.count, "sentence")}.`), ...pairsOf(found.pairs, q)] : []);
});
onSubmit($("adding"), async () => {
  const [q, s] = [$("term-source").value, $("term-target").value];
  await post("term", { q, s });
  $("adding").reset();
  field.focus();
  await Promise.all([ask("affect", { q }), lookUp()]);
  say(`The model now translates “${q}” as “${s}”.`);
});
field.addEventListener("click", () => wordAtCaret()?.choose());
makeWordGroup($("words"));
