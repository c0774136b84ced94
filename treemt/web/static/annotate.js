"use strict";
const SURE = 0.95;
// `past` has the state before each step that can be undone. A selection runs from `anchor` to `cursor`.
let task, view, choices = [], anchor = 0, cursor = 0, editing, queue = Promise.resolve();
const past = [];
const selected = () => [Math.min(anchor, cursor), Math.max(anchor, cursor) + 1];
const same = (a, b) => a[0] === b[0] && a[1] === b[1];
const holds = (a, b) => a[0] <= b[0] && b[1] <= a[1];
const bySize = (a, b) => a[1] - a[0] - (b[1] - b[0]) || a[0] - b[0];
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
  queue = queue.then(() => say("")).then(step).catch((error) => {
    say(error.message, true);
    if (/API key/.test(error.message)) $("key").hidden = false;
  });
}

function chart({ words, tags, spans }, decorate) {
  const cell = (className, text, span, row) => {
    const made = element("span", { className, title: text }, text);
    made.style.gridArea = `${row} / ${span[0] + 1} / auto / ${span[1] + 1}`;
    decorate(made, span);
    return made;
  };
  const heights = words.map(() => 0), levels = new Map();
  for (const span of [...spans].sort(bySize)) {
    levels.set(span, 1 + Math.max(...heights.slice(span[0], span[1])));
    heights.fill(levels.get(span), span[0], span[1]);
  }
  const top = Math.max(...heights);
  return [
    ...words.flatMap((word, at) => [cell("token", word, [at, at + 1], top + 2), cell("tag", tags[at], [at, at + 1], top + 1)]),
    ...spans.map((span) => cell("span", span[2], span, top + 1 - levels.get(span))),
  ];
}

function draw() {
  const focus = selected();
  $("tree").replaceChildren(...chart(view, (cell, span) => {
    const isSpan = cell.className === "span";
    cell.dataset.span = span.slice(0, 2);
    cell.classList.toggle("unsure", isSpan && isUnsure(span));
    cell.classList.toggle("accepted", !cell.matches(".token") && isChosen(isSpan ? "accept" : "tag", span));
    cell.classList.toggle("selected", isSpan ? same(span, focus) : holds(focus, span));
  }));
  $("tree").querySelector(`.token[data-span^="${cursor},"]`).scrollIntoView({ block: "nearest", inline: "nearest" });
  $("selection").textContent = `${labelOf(focus) || "No span"}: ${wordsIn(focus)}`;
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
      const button = element("button", {}, element("kbd", {}, n + 1), ` ${Math.round(100 * chance)}%`);
      button.dataset.key = n + 1;
      return element("p", {}, button, " ", ...changes.map(describe));
    }),
    ...(forbidden.length ? [heading("Forbidden"), element("p", {}, ...forbidden.map(describe))] : []),
  );
  $("similar").replaceChildren(heading("Similar trees that are done"), ...view.similar.map((tree) => {
    const mark = (cell, span) => cell.classList.toggle("selected", cell.matches(".token") && tree.shared.includes(span[0]));
    return element("div", { className: "chart", dir: "auto" }, ...chart(tree, mark));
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
    $("label").placeholder = kind === "tag" ? view.tags[cursor] : labelOf(selected());
  });
}

async function leave(isSaved) {
  const next = await (isSaved ? ask("accept") : send("following", { start: task.sentence + 1 }));
  past.push({ task, choices, isSaved });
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
  n: nextDoubt,
  s: () => leave(false),
  Enter: () => leave(true),
};
for (const n of [1, 2, 3, 4]) KEYS[n] = () => view.nbest[n - 1] && choose(...view.nbest[n - 1].changes);

// Whether the key means anything.
function press(key, widens) {
  if (key === "u") act(undo);
  else if (!task || task.sentence === null) return false;
  else if (key === "r" || key === "t") edit(key === "t" ? "tag" : "accept");
  else if (Object.hasOwn(KEYS, key)) act(() => task.sentence === null || KEYS[key](widens));
  else return false;
  return true;
}

document.addEventListener("keydown", (event) => {
  // A layout with other letters has the keys where a Latin one does.
  const key = /^[a-z]$/i.test(event.key) ? event.key.toLowerCase() : event.code.replace(/^(Key|Digit)(.)$/, (...x) => x[2].toLowerCase());
  if (event.target.matches("input") || event.altKey || (event.target.matches("button") && event.key === "Enter")) return;
  const isUsed = event.ctrlKey || event.metaKey ? key === "z" && press("u") : press(event.key === "Enter" ? "Enter" : key, event.shiftKey);
  if (isUsed) event.preventDefault();
});

document.addEventListener("click", ({ target }) => {
  const key = target.closest("[data-key]")?.dataset.key;
  if (!key) return;
  $("tree").focus();
  press(key);
});

$("label").addEventListener("keydown", (event) => {
  if (event.isComposing || !["Enter", "Escape"].includes(event.key)) return;
  const kind = editing, label = $("label").value.trim();
  event.stopPropagation();
  $("tree").focus();
  if (event.key === "Enter" && label) act(() => choose([kind, ...(kind === "tag" ? [cursor, cursor + 1] : selected()), label]));
});
$("label").addEventListener("blur", () => { $("label").hidden = true; });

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
$("tree").addEventListener("pointerup", () => act(() => select()));

const start = () => act(async () => begin(await send("following", {})));
$("key").addEventListener("change", start);
start();
