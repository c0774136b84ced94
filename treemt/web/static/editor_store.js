// The open document: its rows, the edits on their way to the server, and what can be undone.
import { complain, say, send } from "./common.js";

const SAVE_AFTER = 250, POLL_EVERY = 1000, ONE_STEP = 1000;  // milliseconds
export const doc = { key: "", rows: [], about: null };
export const events = new EventTarget();  // "rows", with those that changed; "saving"; "replaced"; "unplaced"
const announce = (name, detail) => events.dispatchEvent(new CustomEvent(name, { detail }));
const unsaved = new Map(), past = [], future = [];
let known = {}, timer = null, saving = null;

export const textOf = (row) => row.state ? row.text : row.draft?.text ?? "";
// The draft's warnings, but for those about words that have been taken out since.
export const warningsOf = (row) => row.state === "confirmed" || !row.draft ? []
  : row.draft.warnings.filter((x) => textOf(row).includes([...row.draft.text].slice(...x.target).join("")));
export const post = (path, values) => send(path, { source: doc.about.source, target: doc.about.target, ...values });

export async function ask(path, values) {
  const answer = await send(`editor/${path}`, { document: doc.key, ...known, ...values });
  if (answer.rows && doc.about) take(answer);
  if (answer.notices?.length) say(answer.notices.join(" "), true);
  return answer;
}

// Answers may overtake each other, so an older one is dropped. A row's unsaved edit stays.
function take({ run, revision, rows }) {
  if (run === known.run && revision < known.revision) return;
  const isRestart = run !== known.run;
  known = { run, revision };
  for (const row of isRestart ? doc.rows : []) row.stale = true;
  for (const { row: n, text, state, draft, stale } of rows.filter((x) => doc.rows[x.row])) {
    Object.assign(doc.rows[n], { stale, draft: draft ?? doc.rows[n].draft }, unsaved.has(n) ? {} : { text, state, saved: text });
  }
  if (rows.length || isRestart) announce("rows", rows.map((x) => doc.rows[x.row]).filter(Boolean));
}

export async function open(key) {
  doc.key = key;
  const about = await ask("open", {});
  doc.rows = about.segments.map(([source, units, context], n) => ({ n, source, units, context, text: "", saved: "", state: "", draft: null, stale: true }));
  doc.about = about;
  take(about);
  recover();
  save().then(() => ask("teach", {})).catch(complain);
  setInterval(() => document.hidden || saving || (unsaved.size ? save() : ask("changes", {})).catch(() => {}), POLL_EVERY);
  addEventListener("beforeunload", () => save().catch(() => {}));
}

// The browser keeps each unsaved edit under a name of its own, so that tabs do not overwrite each other's.
const nameOf = (row) => `unsaved ${doc.key} ${row}`;

// Takes up the edits of a page that was closed too soon. The document may have changed since.
function recover() {
  const names = Object.keys(localStorage).filter((name) => name.startsWith(nameOf(""))), found = [];
  for (const name of names) {
    const edit = JSON.parse(localStorage.getItem(name)), same = doc.rows.filter((row) => row.source === edit.source);
    const row = same.find(({ n }) => n === edit.row) ?? (same.length === 1 && same[0]);
    if (row) localStorage.removeItem(name), found.push({ ...edit, row: row.n });
    else announce("unplaced", { ...edit, discard: () => localStorage.removeItem(name) });
  }
  for (const edit of found) keep(edit), Object.assign(doc.rows[edit.row], { text: edit.text, state: edit.state });
}

function keep(edit) {
  unsaved.set(edit.row, edit);
  localStorage.setItem(nameOf(edit.row), JSON.stringify(edit));
}

// `changes` has a row, a text and a state for each. Quick typing in one row is undone as one step.
export function change(changes, isTyping = false) {
  const tooLong = changes.find(({ text }) => text.length > doc.about.longest);
  if (tooLong) {
    announce("rows", [tooLong.row]);
    return say(`Segment ${tooLong.row.n + 1} cannot have over ${doc.about.longest.toLocaleString("en")} characters, so it stays as it was.`, true);
  }
  const last = past.at(-1), step = { time: Date.now(), isTyping, changes: changes.map(({ row }) => ({ row, text: row.text, state: row.state })) };
  if (isTyping && last?.isTyping && last.changes[0].row === changes[0].row && step.time - last.time < ONE_STEP) last.time = step.time;
  else past.push(step);
  future.length = 0;
  apply(changes);
}

// Returns the first row that it has changed.
export function undo(isRedo) {
  const [from, to] = isRedo ? [future, past] : [past, future], step = from.pop();
  if (!step) return null;
  to.push({ changes: step.changes.map(({ row }) => ({ row, text: row.text, state: row.state })) });
  apply(step.changes);
  return step.changes[0].row;
}

function apply(changes) {
  let teaches = false;
  for (const { row, text, state } of changes) {
    teaches ||= [row.state, state].includes("confirmed");
    Object.assign(row, { text, state, stale: row.stale || !state });
    keep({ row: row.n, source: row.source, text, state, before: row.saved, teaches: teaches || unsaved.get(row.n)?.teaches });
  }
  report();
  announce("rows", changes.map((x) => x.row));
  timer ??= setTimeout(() => save().catch(() => {}), teaches ? 0 : SAVE_AFTER);
}

const report = (failure) => announce("saving", { count: unsaved.size, failure });

// Ends when all edits so far are on the server's disk.
export function save() {
  clearTimeout(timer);
  timer = null;
  return saving ??= sendEdits().finally(() => { saving = null; });
}

async function sendEdits() {
  while (unsaved.size) {
    const edits = [...unsaved.values()];
    const answer = await send("editor/save", { document: doc.key, ...known, edits }).catch((error) => {
      report(error);
      throw error;
    });
    for (const edit of edits) {
      doc.rows[edit.row].saved = edit.text;
      if (unsaved.get(edit.row) === edit) unsaved.delete(edit.row);
      else unsaved.get(edit.row).before = edit.text;
      const kept = JSON.parse(localStorage.getItem(nameOf(edit.row)));  // which may be a later one, or another tab's
      if (kept?.text === edit.text && kept.state === edit.state) localStorage.removeItem(nameOf(edit.row));
    }
    take(answer);
    report();
    for (const { row, text } of answer.replaced) announce("replaced", { row: doc.rows[row], text });
    if (edits.some((edit) => edit.teaches)) ask("teach", {}).catch(complain);
  }
}
