// The editor: its commands and their keys, and the line that shows the progress.
import { $, button, complain, element, keyOf, plural, say } from "./common.js";
import * as field from "./editor_field.js";
import { filter } from "./editor_find.js";
import * as panel from "./editor_panel.js";
import { draftAll, goTo, step, turnPage, view } from "./editor_rows.js";
import { rememberDocument, showStart } from "./editor_start.js";
import { ask, change, doc, events, open, save, undo } from "./editor_store.js";
import { faultOf } from "./editor_units.js";

let doubted = null;  // the text that was last refused for a fault

function confirmSegment() {
  const row = view.current, text = $("field").value, fault = faultOf(text, row);
  if (!text.trim()) return say("There is no translation to confirm.", true);
  if (fault && doubted !== text) {
    doubted = text;
    return say(`The translation ${fault}. Confirm again if you mean it.`, true);
  }
  change([{ row, text, state: "confirmed" }]);
  const todo = view.rows.filter((other) => other.state !== "confirmed");
  say(todo.length ? "" : "All these segments are confirmed.");
  goTo(todo.find((other) => other.n > row.n) ?? todo[0] ?? row);
}

function takeBack(isRedo) {
  const row = undo(isRedo);
  say(row ? `${isRedo ? "Redid" : "Undid"} a change to segment ${row.n + 1}.` : `There is nothing to ${isRedo ? "redo" : "undo"}.`);
  goTo(row);
}

async function download(format) {
  say("Exporting, once every segment has its draft…");
  await save();
  if (!format) await draftAll();
  const { url, name, mended } = await ask("export", { format }), open = format ? [] : doc.rows.filter((row) => row.state !== "confirmed");
  const empty = open.filter((row) => row.state && !row.text.trim()).map((row) => row.n), numbers = (rows) => rows.slice(0, 10).map((n) => n + 1).join(", ");
  element("a", { href: url, download: name }).click();
  say([`Exported ${name}.`,
    open.length && `It has ${plural(open.length, "unconfirmed segment")}.`,
    empty.length && `The source stands where a segment is empty: ${numbers(empty)}.`,
    mended.length && `Tags or placeholders had to be added or put in order, so check the text at segment ${numbers(mended)}.`,
  ].filter(Boolean).join(" "), Boolean(empty.length + mended.length));
}

// A command's keys, what it does, and the function. One that returns false leaves the key to the browser.
const IN_FIELD = {
  takeWord: [["Tab"], "Take the next word that is offered", field.takeWord],
  takeAll: [["Shift+Enter"], "Take all that is offered", field.takeAll],
  dismiss: [["Escape"], "Hide the offer, so that Tab leaves the box", field.dismiss],
  nextUnit: [["F8", "Ctrl+,"], "Put in the next missing tag or placeholder", () => $("missing").firstChild?.click()],
  copySource: [["Alt+Insert", "Ctrl+Shift+s"], "Copy the source", () => field.setText(view.current.source)],
  reset: [["Alt+Delete"], "Go back to the draft", () => (change([{ row: view.current, text: "", state: "" }]), $("field").focus())],
  explain: [["Ctrl+Space"], "Other translations of this word, and its reason", panel.explainWord],
  ...Object.fromEntries([1, 2, 3].map((n) => [`match${n}`, [[`Ctrl+${n}`], `Use near match ${n}`, () => panel.useMatch(n - 1)]])),
};
const OUTSIDE_INPUTS = {
  undo: [["Ctrl+z"], "Undo", () => takeBack(false)],
  redo: [["Ctrl+y", "Ctrl+Shift+z"], "Redo", () => takeBack(true)],
};
const ANYWHERE = {
  confirm: [["Ctrl+Enter"], "Confirm, and go to the next unconfirmed segment", confirmSegment],
  next: [["Ctrl+ArrowDown", "Alt+ArrowDown"], "The next segment", () => step(1)],
  previous: [["Ctrl+ArrowUp", "Alt+ArrowUp"], "The segment before", () => step(-1)],
  back: [["Escape"], "From anywhere else, back to the segment", () => goTo(view.current)],
  search: [["Ctrl+k", "F3"], "Search the corpus for the selection", panel.startSearch],
  term: [["Ctrl+e"], "Add the selection as a term", panel.startTerm],
  find: [["Ctrl+f", "Ctrl+h"], "Find and replace", () => $("find").select()],
  exportDocument: [["Ctrl+s"], "Export the document", () => download("").catch(complain)],
  exportMemory: [["Ctrl+m"], "Export the confirmed pairs as TMX", () => download("tmx").catch(complain)],
  help: [["F1"], "These keys", () => $("keys").showModal()],
};
const COMMANDS = { ...ANYWHERE, ...IN_FIELD, ...OUTSIDE_INPUTS };

function onKey(event) {
  if (event.isComposing || $("keys").open || !view.rows.length) return;
  const held = [(event.ctrlKey || event.metaKey) && "Ctrl", event.altKey && "Alt", event.shiftKey && "Shift"];
  const name = [...held, event.key === " " ? "Space" : keyOf(event)].filter(Boolean).join("+");
  const groups = [event.target === $("field") && IN_FIELD, !event.target.matches("input") && OUTSIDE_INPUTS, ANYWHERE];
  for (const [keys, , act] of groups.flatMap((group) => Object.values(group))) {
    if (!keys.includes(name)) continue;
    if ((event.repeat && act === confirmSegment) || act() !== false) return event.preventDefault();
  }
}

function showProgress() {
  const done = doc.rows.filter((row) => row.state === "confirmed").length, waiting = doc.rows.filter((row) => !row.state && !row.draft).length;
  Object.assign($("bar"), { max: doc.rows.length || 1, value: done });
  $("progress").textContent = `${done} of ${doc.rows.length} confirmed${waiting ? `, ${waiting} to draft` : ""}`;
}

async function start(key) {
  await open(key);
  const { name, learns, uploaded, remarks } = doc.about;
  rememberDocument(key, name, uploaded);
  document.title = $("name").textContent = name;
  const notes = [...remarks, ...learns ? [] : ["The model does not learn here. That needs --learn, and a model that is no pack."]];
  $("remarks").replaceChildren(...notes.map((text) => element("li", {}, text)));
  $("adding").hidden = !learns;
  $("work").hidden = $("actions").hidden = false;
  $("key").onchange = null;
  say("");
  filter();
  goTo(doc.rows.find((row) => row.state !== "confirmed") ?? doc.rows[0]);
  showProgress();
}

events.addEventListener("rows", showProgress);
events.addEventListener("saving", ({ detail: { count, failure } }) => {
  if ($("saved").className === "warning" && !failure && !count) say("");
  $("saved").textContent = failure ? "Not saved yet" : count ? "Saving…" : "Saved";
  if (failure || !count) $("saved").className = failure ? "warning" : "note";
  if (failure) say(`${failure.message} This browser keeps your edits, and tries again.`, true);
});
events.addEventListener("replaced", ({ detail: { row, text } }) => {
  say(`Segment ${row.n + 1} was also changed in another window, to: ${text} `, true);
  $("status").append(button("Use that", () => (change([{ row, text, state: "edited" }]), say(""), goTo(row)), "link"));
});
events.addEventListener("unplaced", ({ detail: { source, text, discard } }) => {
  const notice = element("p", { className: "warning" }, `An unsaved edit no longer has a place in the document. “${source}” was: ${text} `);
  notice.append(button("Discard", () => (discard(), notice.remove()), "link"));
  $("status").before(notice);
});
document.addEventListener("keydown", onKey);
document.addEventListener("click", ({ target }) => COMMANDS[target.closest("[data-command]")?.dataset.command]?.[2]());
$("editing").addEventListener("pointerdown", (event) => event.target.closest("button") && event.preventDefault());  // the caret stays
$("earlier").onclick = () => turnPage(-1);
$("later").onclick = () => turnPage(1);
$("blank").checked = localStorage.getItem("blank") === "true";
$("blank").onchange = () => (localStorage.setItem("blank", $("blank").checked), goTo(view.current));
$("key-table").append(...Object.values(COMMANDS).map(([keys, text]) =>
  element("tr", {}, element("td", {}, ...keys.flatMap((key) => [element("kbd", {}, key.replace("Arrow", "").replace(/\b\w$/, (x) => x.toUpperCase())), " "])), element("td", {}, text))));
addEventListener("hashchange", () => location.reload());

const begin = () => (location.hash ? start(location.hash.slice(1)) : showStart()).catch(complain);
$("key").onchange = location.hash ? begin : null;
begin();
