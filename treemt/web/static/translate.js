// The translation page. Each sentence is translated by itself, and only once while the model stays the same.
import { $, button, complain, element, heading, line, note, offerModels, onFiles, say, send, warningItems } from "./common.js";
import { linePairs } from "./line_pairs.js";
import { makeWordGroup, matchOf, showReason, showWords, wordsOf } from "./reasons.js";

const settings = await offerModels(), known = new Map();
let timer, asked = 0, shown = null;  // the source whose translation is in view, unless that is out of date

const model = () => settings.models[$("model").selectedIndex];
const post = (path, values) => send(path, { source: model().source.code, target: model().target.code, domain: $("domain").value, ...values });
const isCorrecting = () => !$("correction").hidden;

function outdate() {
  shown = null;
  asked += 1;
  $("target").classList.add("stale");
  $("reason").hidden = $("correct").hidden = true;
}

async function translate() {
  outdate();
  const source = $("source").value, turn = asked, letters = [...source];
  try {
    const { spans } = source.trim() ? await post("sentences", { q: source }) : { spans: [] };
    const texts = spans.map((span) => letters.slice(...span).join(""));
    const gaps = [...spans, []].map(([start], n) => letters.slice(spans[n - 1]?.[1] ?? 0, start).join(""));
    for (const [n, text] of texts.entries()) {
      if (turn !== asked) return;
      if (known.has(text)) continue;
      if (n) show(texts.slice(0, n), gaps.slice(0, n));
      if (texts.length > 1) say(`Translating sentence ${n + 1} of ${texts.length}…`);
      const found = await post("explain", { q: text });
      if (turn === asked) known.set(text, found);
    }
    if (turn !== asked) return;
    show(texts, gaps);
    shown = source;
    $("target").classList.remove("stale");
    setCorrecting(false);
    say("");
  } catch (error) {
    if (turn === asked) complain(error);
  }
}

function translateAnew() {
  known.clear();
  return translate();
}

function show(texts, gaps) {
  const answers = texts.map((text) => known.get(text)), choose = (made, data) => showReason($("reason"), made.textContent, data, post, (x) => putIn(made, x));
  const piecesOf = (answer) => answer?.lines.flatMap((parts, n) => [n ? "\n" : "", ...parts.flatMap((x) => wordsOf(x, choose))]) ?? [];
  showWords($("target"), gaps.flatMap((gap, n) => [n && !gap && answers[n] && /[.!?]$/.test(answers[n - 1].translatedText) ? " " : gap, ...piecesOf(answers[n])]));
  $("warnings").replaceChildren(...warningItems(answers.flatMap((x) => x.warnings ?? [])));
  const matches = answers.flatMap((x) => x.lines.flat()).flatMap((part) => part.matches ?? []).slice(0, 3);
  $("matches").hidden = !matches.length;
  $("matches").replaceChildren(heading("Near matches"), ...matches.map((x) => matchOf(x)));
}

// The word is replaced in a correction, so that it can be learned, copied or cancelled.
function putIn(word, text) {
  if (shown === null || isCorrecting()) return;
  $("correction").value = [...$("target").childNodes].map((node) => node === word ? text : node.textContent).join("");
  setCorrecting(true);
}

// While a correction is open, its source and its languages cannot change.
function setCorrecting(isOn) {
  $("target").hidden = $("source").readOnly = $("model").disabled = $("domain").disabled = isOn;
  $("correction").hidden = $("cancel").hidden = !isOn;
  $("save").hidden = $("confirm").hidden = !(isOn && settings.suggestions);
  $("correct").hidden = isOn || !shown?.trim();
  $("copy").hidden = !shown?.trim();
  $("reason").hidden = true;
  if (!isOn) return;
  $("correction").focus();
  say(settings.suggestions ? "" : "To have corrections learned, start the server with --learn.");
}

async function learn(withUnchanged) {
  const pairs = linePairs(shown, $("target").textContent, $("correction").value, withUnchanged), added = [];
  if (!pairs.length) return say("Nothing is changed. If it is all right, choose “Learn all lines”.");
  try {
    for (const [q, s] of pairs) if (!(await post("suggest", { q, s })).known) added.push([q, s]);
    setCorrecting(false);
    await Promise.all([translateAnew(), listCorrections()]);
    say("Learned. Try its words in another sentence. ");
    $("status").append(button("Undo", () => forget(added), "link"));
    $("source").focus();
  } catch (error) {
    complain(error);
  }
}

async function forget(pairs) {
  try {
    const notices = [];
    for (const [q, s] of pairs) notices.push(...(await post("forget", { q, s })).notices ?? []);
    known.clear();
    await Promise.all([isCorrecting() || translate(), listCorrections()]);
    say(notices.length ? `Forgotten, but ${notices[0]}` : "Forgotten.", notices.length > 0);
  } catch (error) {
    complain(error);
  }
}

async function listCorrections() {
  if (!$("learned").open) return;
  const item = (x) => element("blockquote", {}, line(x.source), line(x.target), button("Forget", () => forget([[x.source, x.target]]), "link"));
  const { corrections } = await post("corrections", {});
  $("corrections").replaceChildren(note(corrections.length ? "The latest corrections:" : "There is no correction yet."), ...corrections.map(item));
}

async function translateFiles(files) {
  const languages = { source: model().source.code, target: model().target.code };
  const items = files.map((file) => $("downloads").appendChild(element("li", {}, `Translating ${file.name}…`)));
  for (const [n, file] of files.entries()) {
    try {
      const { translatedFileUrl, warnings = [] } = await post("translate_file", { file, ...languages });
      items[n].replaceChildren(element("a", { href: "download_file/" + translatedFileUrl.split("/").pop() }, `Download the translation of ${file.name}`));
      if (warnings.length) items[n].append(element("details", {}, element("summary", {}, "Warnings"), element("ul", {}, ...warningItems(warnings))));
    } catch (error) {
      items[n].replaceChildren(element("span", { className: "warning" }, `${file.name}: ${error.message}`));
    }
  }
}

async function copy() {
  const text = isCorrecting() ? $("correction").value : $("target").textContent;
  try {
    await navigator.clipboard.writeText(text);
    say("Copied.");
  } catch {  // as on plain HTTP
    if (isCorrecting()) $("correction").select(); else getSelection().selectAllChildren($("target"));
    say("Selected. Copy it with your usual keys.");
  }
}

function chooseModel() {
  const { source, target, domains } = model();
  $("source-name").textContent = source.name;
  $("target-name").textContent = target.name;
  $("source").lang = source.code;
  $("target").lang = $("correction").lang = target.code;
  $("domain").replaceChildren(new Option("Any domain", "auto"), ...domains.map((name) => new Option(name, name)));
  $("domain").hidden = domains.length < 2;
  $("learned").open = false;
  translateAnew();
}

$("source").oninput = () => {
  outdate();
  clearTimeout(timer);
  timer = setTimeout(translate, settings.frontendTimeout);
};
$("model").onchange = chooseModel;
$("domain").onchange = translateAnew;
$("key").onchange = () => isCorrecting() || translate();
$("copy").onclick = copy;
$("correct").onclick = () => putIn(null, "");
$("save").onclick = () => learn(false);
$("confirm").onclick = () => learn(true);
$("cancel").onclick = () => {
  setCorrecting(false);
  $("correct").focus();
};
$("correction").onkeydown = (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey) && !event.isComposing && settings.suggestions) learn(false);
};
$("learned").hidden = !settings.suggestions;
$("learned").ontoggle = () => listCorrections().catch(complain);
addEventListener("beforeunload", (event) => isCorrecting() && $("correction").value !== $("target").textContent && event.preventDefault());
makeWordGroup($("target"));
onFiles(translateFiles);
chooseModel();
