"use strict";
let settings, timer, shown = { source: "", text: "" }, asked = 0;

const model = () => settings.models[$("model").selectedIndex];

async function post(path, values) {
  const { source, target } = model();
  return send(path, { source: source.code, target: target.code, domain: $("domain").value, ...values });
}

async function translate() {
  const source = $("source").value, turn = ++asked;
  try {
    const found = source.trim() ? await post("explain", { q: source }) : { translatedText: "", lines: [] };
    if (turn !== asked) return;
    shown = { source, text: found.translatedText };
    showTranslation(found.lines);
    $("warnings").replaceChildren(...(found.warnings ?? []).map((x) => element("li", {}, element("b", {}, `${x.kind}: `), x.message)));
    say("");
  } catch (error) {
    if (turn === asked) say(error.message, true);
  }
}

function showTranslation(lines) {
  const pieces = lines.flatMap((parts, n) => [n ? "\n" : "", ...parts.flatMap(wordsOf)]);
  $("target").replaceChildren(...pieces);
  $("target").className = "";
  $("target").querySelector(".word")?.setAttribute("tabindex", 0);
  $("reason").hidden = true;
  const matches = lines.flat().flatMap((part) => part.matches ?? []).slice(0, 3);
  $("matches").hidden = !matches.length;
  $("matches").replaceChildren(heading("Near matches"), ...matches.map((match) => element("blockquote", {},
    line(element("b", {}, `${match.percent}% `), element("bdi", {}, match.source)), line(match.target))));
  setEditing(false);
}

function wordsOf(sentence) {
  if (typeof sentence === "string") return [sentence];
  return sentence.target.map(([text, number]) => {
    if (number === null) return text;
    const word = sentence.words[number], kind = word.copied ? "copied" : word.doubtful ? "doubtful" : "";
    const made = element("span", { className: `word ${kind}`, role: "button", tabIndex: -1, title: kind }, text);
    made.addEventListener("focus", () => showReason(made, sentence, word));
    return made;
  });
}

function showReason(chosen, sentence, word) {
  for (const other of $("target").querySelectorAll(".word")) {
    other.tabIndex = other === chosen ? 0 : -1;
    other.setAttribute("aria-pressed", other === chosen);
  }
  const marked = ([before, inside, after]) => line(`${before} `, element("mark", {}, inside), ` ${after}`);
  const source = sentence.source.map(([text, n]) => word.source.includes(n) ? element("mark", {}, text) : text);
  const parts = [
    element("h2", { dir: "auto" }, chosen.textContent), line(...source),
    heading("Reason"), line(word.rule), line(word.reason + (sentence.domain ? ` (domain ${sentence.domain})` : "")),
  ];
  if (word.doubtful) parts.push(line("Doubtful: the model often gets such a word wrong."));
  if (word.alternatives.length) {
    parts.push(heading("Alternatives"), line(...word.alternatives.map((x) => element("bdi", { className: "choice" }, x))));
  }
  if (word.examples.length) {
    parts.push(heading("Learned from"), ...word.examples.map((x) => element("blockquote", {}, marked(x.source), marked(x.target))));
  }
  $("reason").replaceChildren(...parts);
  $("reason").hidden = false;
}

function setEditing(isOn) {
  $("target").hidden = isOn;
  $("correction").hidden = $("save").hidden = $("cancel").hidden = !isOn;
  $("correct").hidden = isOn || !shown.text;
}

function startCorrection() {
  if (!settings.suggestions) return say("To correct translations, start the server with --learn.", true);
  $("correction").value = shown.text;
  setEditing(true);
  $("correction").focus();
}

async function saveCorrection() {
  try {
    await post("suggest", { q: shown.source, s: $("correction").value });
    await translate();
    say("Learned. Try its words in another sentence.");
    $("source").focus();
  } catch (error) {
    say(error.message, true);
  }
}

async function translateFile(file) {
  if (!file) return;
  $("download").hidden = true;
  say(`Translating ${file.name}…`);
  try {
    const { translatedFileUrl } = await post("translate_file", { file });
    const href = "download_file/" + translatedFileUrl.split("/").pop();
    Object.assign($("download"), { href, hidden: false, textContent: `Download the translation of ${file.name}` });
    $("download").focus();
    say("");
  } catch (error) {
    say(error.message, true);
  }
  $("file").value = "";
}

function chooseModel() {
  const { source, target, domains } = model();
  $("source-name").textContent = source.name;
  $("target-name").textContent = target.name;
  $("source").lang = source.code;
  $("target").lang = $("correction").lang = target.code;
  $("domain").replaceChildren(new Option("Any domain", "auto"), ...domains.map((name) => new Option(name, name)));
  $("domain").hidden = domains.length < 2;
  translate();
}

function moveAmongWords(event) {
  const words = [...$("target").querySelectorAll(".word")], at = words.indexOf(event.target);
  const forward = getComputedStyle($("target")).direction === "rtl" ? -1 : 1;
  const next = { ArrowRight: at + forward, ArrowLeft: at - forward, Home: 0, End: words.length - 1 }[event.key];
  if (next === undefined) return;
  event.preventDefault();
  words[next]?.focus();
}

async function start() {
  settings = await (await fetch("frontend/settings")).json();
  $("model").replaceChildren(...settings.models.map((x) => new Option(`${x.source.name} → ${x.target.name}`)));
  $("key").hidden = !settings.keyRequired;
  $("file").accept = settings.supportedFilesFormat.join();
  $("source").oninput = () => {
    $("target").className = "stale";
    clearTimeout(timer);
    timer = setTimeout(translate, settings.frontendTimeout);
  };
  $("model").onchange = chooseModel;
  $("domain").onchange = $("key").onchange = translate;
  $("target").onkeydown = moveAmongWords;
  $("correct").onclick = startCorrection;
  $("save").onclick = saveCorrection;
  $("cancel").onclick = () => { setEditing(false); $("correct").focus(); };
  $("correction").onkeydown = (event) => {
    if (event.key === "Escape") $("cancel").click();
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) saveCorrection();
  };
  $("choose").onclick = () => $("file").click();
  $("file").onchange = () => translateFile($("file").files[0]);
  for (const kind of ["dragover", "dragleave", "drop"]) {
    addEventListener(kind, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.className = kind === "dragover" ? "dropping" : "";
      if (kind === "drop") translateFile(event.dataTransfer.files[0]);
    });
  }
  chooseModel();
}
start();
