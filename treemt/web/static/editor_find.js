// Which segments are shown; find and replace.
import { $, escaped, plural, say } from "./common.js";
import { show, view } from "./editor_rows.js";
import { change, doc, events, textOf } from "./editor_store.js";
import { spansIn } from "./editor_units.js";

const ofDraft = (test) => (row) => row.state !== "confirmed" && row.draft && test(row.draft);
const BY_STATE = {
  all: () => true,
  unconfirmed: (row) => row.state !== "confirmed",
  untouched: (row) => !row.state,
  edited: (row) => row.state === "edited",
  confirmed: (row) => row.state === "confirmed",
};
const BY_DRAFT = {
  warned: ofDraft((draft) => draft.warnings.length),
  doubtful: ofDraft((draft) => draft.confidence < 0.5),
  sure: ofDraft((draft) => draft.confidence >= 0.8),
};
const sought = () => new RegExp(escaped($("find").value), $("cased").checked ? "gu" : "giu");

function fitting() {
  const test = { ...BY_STATE, ...BY_DRAFT }[$("filter").value], pattern = sought();
  return doc.rows.filter((row) => test(row) && [row.source, textOf(row)].some((text) => text.search(pattern) >= 0));
}

export function filter() {
  $("replacing").hidden = !$("find").value;
  show(fitting());
}

function replaceAll() {
  const changes = view.rows.flatMap((row) => {
    const old = textOf(row), units = spansIn(old, row);
    const text = old.replace(sought(), (found, at) => units.some(([start, stop]) => start < at + found.length && at < stop) ? found : $("replacement").value);
    return text === old ? [] : [{ row, text, state: row.state === "confirmed" && text.trim() ? "confirmed" : "edited" }];
  });
  if (changes.length) change(changes);
  const waiting = doc.rows.filter((row) => !row.state && !row.draft).length;
  say(`Replaced in ${plural(changes.length, "segment")}.${waiting ? ` ${waiting} had no draft yet.` : ""}`);
}

// A row joins the list when its draft comes to fit. None leaves it while it is worked on.
events.addEventListener("rows", () => {
  if (!($("filter").value in BY_DRAFT || $("find").value) || document.activeElement === $("field")) return;
  const rows = new Set([...view.rows, ...fitting()]);
  if (rows.size > view.rows.length && !$("panel").contains(document.activeElement)) show(doc.rows.filter((row) => rows.has(row)));
});
$("filter").onchange = $("find").oninput = $("cased").onchange = filter;
$("replace").onclick = replaceAll;
$("replacement").onkeydown = (event) => { if (event.key === "Enter" && !event.isComposing) replaceAll(); };
