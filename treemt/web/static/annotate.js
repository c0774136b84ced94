// The page of `treemt annotate`.
import { arcsOf, bySize, chart, placeArcs } from "./charts.js";
import { $, button, complain, element, heading, keyOf, say, send } from "./common.js";

const SURE = 0.95;
// `past` has the state before each step that can be undone. A selection runs from `anchor` to `cursor`.
let task, view, choices = [], anchor = 0, cursor = 0, editing, attached = null, isSaving = false, queue = Promise.resolve();
const past = [];
const selected = () => [Math.min(anchor, cursor), Math.max(anchor, cursor) + 1];
const same = (a, b) => a[0] === b[0] && a[1] === b[1];
const holds = (a, b) => a[0] <= b[0] && b[1] <= a[1];
const labelOf = (span) => view.spans.find((other) => same(other, span))?.[2] ?? "";
const isChosen = (kind, span) => view.choices.some((choice) => choice[0] === kind && same(choice.slice(1), span));
const isUnsure = (span) => span[3] < SURE && !isChosen("accept", span);
const ask = (path, values) => send(path, { sentence: task.sentence, key: task.key, choices, ...values });

function wordsIn([start, stop]) {
  const words = view.words.slice(start, stop);
  return (words.length > 6 ? [...words.slice(0, 3), "…", ...words.slice(-2)] : words).join(" ");
}

// Keys may come faster than answers, and each must see what the one before it did.
function act(step) {
  queue = queue.then(() => say("")).then(step).catch(complain);
}

// The word of the selection whose head is outside it.
function headOf([start, stop]) {
  const found = view.heads.findIndex((head, at) => start <= at && at < stop && !(start <= head && head < stop));
  return found < 0 ? start : found;
}

function draw() {
  const focus = selected();
  $("tree").replaceChildren(...chart(view, (cell, span) => {
    const isSpan = cell.className === "span";
    cell.dataset.span = span.slice(0, 2);
    cell.classList.toggle("unsure", isSpan && isUnsure(span));
    cell.classList.toggle("accepted", !cell.matches(".token") && isChosen(isSpan ? "accept" : "tag", span));
    cell.classList.toggle("selected", isSpan ? same(span, focus) : holds(focus, span));
  }), ...view.heads ? arcsOf(view, headOf(focus)) : []);
  placeArcs($("tree"));
  $("attach").hidden = $("root").hidden = !view.heads;
  $("tree").querySelector(`.token[data-span^="${cursor},"]`).scrollIntoView({ block: "nearest", inline: "nearest" });
  $("selection").textContent = `${labelOf(focus) || "No span"}: ${wordsIn(focus)}`;
  if (attached !== null) $("selection").textContent = `Choose the head of ${view.words[attached]}, and press H: ${view.words[cursor]}`;
  else if (view.heads) $("selection").textContent = `${wordsIn(focus)}: ${view.relations[headOf(focus)]} of ${view.words[view.heads[headOf(focus)]] ?? "the sentence"}`;
}

function describe([kind, start, stop, label]) {
  const text = element("bdi", {}, wordsIn([start, stop]));
  return element("span", { className: "choice" }, kind === "forbid" ? element("s", {}, text) : element("span", {}, element("b", {}, label), " ", text));
}

function drawBeside() {
  const forbidden = view.choices.filter(([kind]) => kind === "forbid");
  $("nbest").replaceChildren(
    heading("Other candidates"),
    ...view.nbest.map(({ chance, changes }, n) => {
      const chooser = element("button", {}, element("kbd", {}, n + 1), ` ${Math.round(100 * chance)}%`);
      chooser.dataset.key = n + 1;
      return element("p", {}, chooser, " ", ...changes.map(describe));
    }),
    ...(forbidden.length ? [heading("Forbidden"), element("p", {}, ...forbidden.map(describe))] : []),
  );
  $("similar").replaceChildren(heading("Similar trees that are done"), ...view.similar.map((tree) => {
    const mark = (cell, span) => cell.classList.toggle("selected", cell.matches(".token") && tree.shared.includes(span[0]));
    return element("div", { className: "chart", dir: "auto", tabIndex: 0 }, ...chart(tree, mark));
  }));
  $("nbest").hidden = !view.nbest.length && !forbidden.length;
  $("similar").hidden = !view.similar.length;
  for (const other of $("similar").querySelectorAll(".chart")) {
    const mark = other.querySelector(".selected")?.getBoundingClientRect();
    if (mark) other.scrollLeft = mark.left - other.getBoundingClientRect().left - other.clientWidth / 3;
  }
}

// The server may refuse the choices, and then nothing changes.
async function show(wanted = choices, [start, stop] = selected()) {
  view = await ask("view", { choices: wanted, start, stop });
  choices = wanted;
  $("progress").textContent = `Line ${view.line}. ${task.done} of ${task.total} done`;
  draw();
  drawBeside();
}

async function begin(next, wanted = []) {
  task = next;
  anchor = cursor = 0;
  attached = null;
  listFinished();
  $("work").hidden = $("nbest").hidden = $("similar").hidden = task.sentence === null;
  if (task.sentence === null) {
    $("progress").textContent = `${task.done} of ${task.total} done`;
    return say("Every sentence has its tree. `treemt parser train` can learn from the file.");
  }
  await show(wanted, [0, 0]);
  $("tree").focus();
}

async function choose(...added) {
  const before = { task, choices };
  await show([...choices, ...added]);
  past.push(before);
}

async function select(span) {
  if (span) [anchor, cursor] = [span[0], span[1] - 1];
  draw();
  await show();
}

function move(step, widens) {
  step *= getComputedStyle($("tree")).direction === "rtl" ? -1 : 1;
  const from = widens ? cursor : step < 0 ? selected()[0] : selected()[1] - 1;
  cursor = Math.max(0, Math.min(view.words.length - 1, from + step));
  if (!widens) anchor = cursor;
  return select();
}

// At once, and not in its turn, so that the next key goes into the box.
function edit(kind) {
  editing = kind;
  Object.assign($("label"), { hidden: false, value: "" }).focus();
  act(() => {
    const names = kind === "tag" ? task.tags : task.labels;
    $("labels").replaceChildren(...names.map((value) => element("option", { value })));
    $("label").placeholder = kind === "tag" ? view.tags[cursor] : view.relations?.[headOf(selected())] ?? labelOf(selected());
  });
}

function relabel(kind, label) {
  if (kind === "tag") return choose([kind, cursor, cursor + 1, label]);
  const word = view.heads && headOf(selected());
  return choose(view.heads ? ["relation", word, word + 1, label] : [kind, ...selected(), label]);
}

// The first call takes the word, and the second its head, which -1 makes the root.
async function attach(head) {
  if (!view.heads) return;
  const word = attached ?? headOf(selected());
  attached = attached === null && head >= 0 ? word : null;
  if (attached !== null || word === head) return draw();
  anchor = cursor = word;
  await choose(["head", word, word + 1, String(head + 1)]);
}

async function listFinished() {
  if (!$("done").open) return;
  const reopen = (found) => act(async () => {
    const { choices: wanted, ...next } = await send("reopen", found);
    past.length = 0;
    await begin({ ...next, replaces: true }, wanted);
  });
  const { sentences } = await send("finished", { q: $("sought").value });
  $("finished").replaceChildren(...sentences.map((x) => element("li", { dir: "auto" }, button(x.text, () => reopen(x), "link"))));
}

async function leave(isSaved) {
  const next = await (isSaved ? ask("accept", { replaces: task.replaces }) : send("following", { start: task.sentence + 1 }));
  if (isSaved && task.replaces) past.length = 0;  // undoing that would leave the sentence with no tree
  else past.push({ task, choices, isSaved });
  await begin(next);
  if (isSaved && task.sentence !== null) say("Saved.");
}

async function undo() {
  const before = past.at(-1);
  if (!before) return say("There is nothing to undo.");
  const { sentence, key } = before.task;
  if (before.isSaved) await begin(await send("withdraw", { sentence, key }), before.choices);
  else if (sentence === task.sentence) await show(before.choices);
  else await begin(before.task, before.choices);
  past.pop();
}

function nextDoubt() {
  const lacking = view.nbest.filter(({ chance }) => chance > 1 - SURE).flatMap(({ changes }) => changes.map((x) => x.slice(1)));
  const all = [...view.spans.filter(isUnsure).sort((a, b) => a[3] - b[3]), ...lacking.filter((span) => !labelOf(span))];
  const spans = all.filter((span, n) => all.findIndex((other) => same(span, other)) === n);
  const next = spans[(spans.findIndex((span) => same(span, selected())) + 1) % spans.length];
  return next ? select(next) : say("The parser is sure of the rest.");
}

const KEYS = {
  ArrowLeft: (widens) => move(-1, widens),
  ArrowRight: (widens) => move(1, widens),
  ArrowUp: () => select(view.spans.filter((x) => holds(x, selected()) && !same(x, selected())).sort(bySize)[0]),
  ArrowDown() {
    const [start, stop] = selected();
    return select(view.spans.filter((x) => x[0] === start && x[1] < stop).sort(bySize).at(-1) ?? [start, start + 1]);
  },
  a: () => choose(["accept", ...selected(), labelOf(selected())]),
  f: () => choose(["forbid", ...selected(), ""]),
  h: () => attach(cursor),
  0: () => attach(-1),
  n: nextDoubt,
  s: () => leave(false),
};
for (const n of [1, 2, 3, 4]) KEYS[n] = () => view.nbest[n - 1] && choose(...view.nbest[n - 1].changes);

// A second press while one waits would save a tree that nobody has seen.
function saveOnce() {
  if (isSaving) return;
  isSaving = true;
  act(() => task.sentence === null || leave(true));
  queue = queue.then(() => { isSaving = false; });
}

// Whether the key means anything.
function press(key, widens) {
  if (key === "u") act(undo);
  else if (!task || task.sentence === null) return false;
  else if (key === "r" || key === "t") edit(key === "t" ? "tag" : "accept");
  else if (key === "Enter") saveOnce();
  else if (Object.hasOwn(KEYS, key)) act(() => task.sentence === null || KEYS[key](widens));
  else return false;
  return true;
}

document.addEventListener("keydown", (event) => {
  const key = keyOf(event);
  if (event.repeat && event.key === "Enter") return event.preventDefault();
  if (event.target.matches("input") || event.altKey || (event.target.matches("button, summary") && event.key === "Enter")) return;
  const isUsed = event.ctrlKey || event.metaKey ? key === "z" && press("u") : press(event.key === "Enter" ? "Enter" : key, event.shiftKey);
  if (isUsed) event.preventDefault();
});

document.addEventListener("click", ({ target, detail: clicks }) => {
  const key = target.closest("[data-key]")?.dataset.key;
  if (!key || (key === "Enter" && clicks > 1)) return;
  $("tree").focus();
  press(key);
});

$("label").addEventListener("keydown", (event) => {
  if (event.isComposing || !["Enter", "Escape"].includes(event.key)) return;
  if (event.key === "Escape") $("label").value = "";
  event.stopPropagation();
  $("tree").focus();
});
// A label counts when its box is left, whether by Enter or by a click elsewhere.
$("label").addEventListener("blur", () => {
  const kind = editing, label = $("label").value.trim();
  Object.assign($("label"), { hidden: true, value: "" });
  if (label) act(() => relabel(kind, label));
});
$("done").ontoggle = $("sought").oninput = () => listFinished().catch(complain);

function point(event) {
  const span = document.elementFromPoint(event.clientX, event.clientY)?.dataset.span?.split(",").map(Number);
  if (!span || event.buttons !== 1) return;
  const widens = event.shiftKey || event.type === "pointermove";
  if (widens && span[1] - span[0] > 1) return;
  if (widens && span[0] === cursor) return;
  [anchor, cursor] = [widens ? anchor : span[0], span[1] - 1];
  event.preventDefault();
  $("tree").focus();
  draw();
}
$("tree").addEventListener("pointerdown", point);
$("tree").addEventListener("pointermove", point);
$("tree").addEventListener("pointerup", () => act(() => attached === null ? select() : attach(cursor)));

const start = () => act(async () => begin(await send("following", {})));
$("key").addEventListener("change", start);
start();
