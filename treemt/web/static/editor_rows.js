// The list of segments, a page at a time, and the drafts that it needs.
import { $, complain, element, plural } from "./common.js";
import * as field from "./editor_field.js";
import * as panel from "./editor_panel.js";
import { ask, doc, events, textOf, warningsOf } from "./editor_store.js";
import { directionOf, withUnits } from "./editor_units.js";

const PAGE = 50, FIRST = 4, LATER = 12;  // rows in view; drafted at once near the current one, and elsewhere
const ORIGINS = { translated: "draft", recalled: "from the corpus", corrected: "from a correction", repeated: "repetition" };
const narrow = matchMedia("(max-width: 60rem)"), items = new Map(), parked = $("editing").parentNode, editing = $("editing"), aside = $("panel");
export const view = { rows: [], start: 0, current: null };
let drafting = null;

export function show(rows) {
  view.rows = rows;
  const near = rows.find((row) => row.n >= (view.current?.n ?? 0)) ?? rows.at(-1);
  view.start = Math.floor(Math.max(rows.indexOf(near), 0) / PAGE) * PAGE;
  drawPage();
  if (near) goTo(near, false);
}

function drawPage() {
  const page = view.rows.slice(view.start, view.start + PAGE);
  parked.append(editing);
  $("side").append(aside);
  items.clear();
  for (const row of page) {
    const source = element("div", { className: "source", lang: doc.about.source, dir: directionOf(row.source, row) }, ...withUnits(row.source, row));
    if (row.context) source.append(element("div", { className: "note", dir: "auto" }, row.context));
    const item = element("li", { className: "row" }, element("span", { className: "number" }, row.n + 1), source, element("div", { className: "target", lang: doc.about.target }), element("div", { className: "state" }));
    item.onclick = () => row === view.current || !getSelection().isCollapsed && getSelection().anchorNode.parentNode.closest(".source") || goTo(row);
    items.set(row, item);
    if (row !== view.current) drawRow(row);
  }
  $("rows").replaceChildren(...items.values());
  $("range").textContent = page.length ? `${view.start + 1} to ${view.start + page.length} of ${plural(view.rows.length, "segment")}` : "No segment to show.";
  $("earlier").hidden = !view.start;
  $("later").hidden = view.start + PAGE >= view.rows.length;
  aside.hidden = !page.length;
}

function drawRow(row) {
  if (!items.has(row)) return;
  const item = items.get(row), draft = row.state === "confirmed" ? null : row.draft;
  const [, , target, state] = item.children, text = textOf(row);
  item.dataset.state = row.state || "untouched";
  item.classList.toggle("current", row === view.current);
  if (row === view.current) field.refresh();
  else Object.assign(target, { dir: directionOf(text, row) }).replaceChildren(...withUnits(text, row));
  const words = [row.state || (draft ? ORIGINS[draft.origin] : "waiting")];
  if (!row.state && draft?.origin === "translated") words.push(`${Math.round(100 * draft.confidence)}%`);
  const kinds = new Set(warningsOf(row).map((x) => x.kind));
  state.replaceChildren(words.join(" "), ...[...kinds].map((kind) => element("div", { className: "warning" }, kind)));
}

export function goTo(row, takesFocus = true) {
  if (!row) return;
  const [old, at] = [view.current, view.rows.indexOf(row)];
  if (!items.has(row)) {
    if (at < 0) view.rows = [...view.rows, row].sort((a, b) => a.n - b.n);
    view.start = Math.floor(view.rows.indexOf(row) / PAGE) * PAGE;
    drawPage();
  }
  view.current = row;
  const target = items.get(row).querySelector(".target");
  if (editing.parentNode !== target) Object.assign(target, { dir: "ltr" }).replaceChildren(editing);
  editing.lang = "en";
  $("field").lang = doc.about.target;
  placePanel();
  if (old !== row) field.enter(row), panel.enter(row);
  for (const changed of [old, row]) drawRow(changed);
  if (takesFocus) {
    $("field").focus({ preventScroll: true });
    (narrow.matches ? items.get(row).firstChild : items.get(row)).scrollIntoView({ block: narrow.matches ? "start" : "center" });
  }
  draftAll().catch(complain);
}

function placePanel() {
  const home = narrow.matches && items.get(view.current) || $("side");
  if (aside.parentNode !== home) home.append(aside);
}

export const step = (count) => goTo(view.rows[Math.max(0, Math.min(view.rows.indexOf(view.current) + count, view.rows.length - 1))]);
export const turnPage = (count) => goTo(view.rows[view.start + count * PAGE]);
const undrafted = (rows) => rows.filter((row) => !row.state && row.stale);

// Ends when every untouched row has a fresh draft. Those after the current one come first.
export function draftAll() {
  return drafting ??= draftInTurn().finally(() => { drafting = null; });
}

async function draftInTurn() {
  for (;;) {
    const page = [...items.keys()], at = Math.max(page.indexOf(view.current), 0), near = undrafted(page.slice(at, at + FIRST));
    const rows = near.length ? near : undrafted([...page.slice(at), ...page, ...doc.rows]).slice(0, LATER);
    if (!rows.length) return;
    await ask("drafts", { rows: rows.map((row) => row.n) });
  }
}

events.addEventListener("rows", ({ detail }) => {
  detail.forEach(drawRow);
  if (view.current) draftAll().catch(complain);
});
narrow.addEventListener("change", () => {
  placePanel();
  items.get(view.current)?.scrollIntoView({ block: "start" });
});
