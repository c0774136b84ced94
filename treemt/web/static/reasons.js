// The words of a translation as buttons, the reason for each, and pairs from the corpus.
import { button, element, escaped, heading, line, note, plural, wrapped } from "./common.js";

// `sentence` is from /explain. `choose` gets the element, and the word's data.
export function wordsOf(sentence, choose) {
  if (typeof sentence === "string") return [sentence];
  return sentence.target.map(([text, number]) => {
    if (number === null) return text;
    const word = sentence.words[number], kind = word.copied ? "copied" : word.doubtful ? "doubtful" : "";
    const made = element("span", { className: `word ${kind}`, role: "button", tabIndex: -1, title: kind }, text);
    made.choose = () => choose(made, { sentence, word });
    return made;
  });
}

// One word of the group takes the focus, and the arrows move it.
export function makeWordGroup(group) {
  group.addEventListener("focusin", ({ target }) => {
    for (const word of group.querySelectorAll(".word")) {
      word.tabIndex = word === target ? 0 : -1;
      word.setAttribute("aria-pressed", word === target);
    }
    target.choose?.();
  });
  group.addEventListener("keydown", (event) => {
    const words = [...group.querySelectorAll(".word")], at = words.indexOf(event.target);
    const forward = getComputedStyle(group).direction === "rtl" ? -1 : 1;
    const next = { ArrowRight: at + forward, ArrowLeft: at - forward, Home: 0, End: words.length - 1 }[event.key];
    if (next === undefined) return;
    event.preventDefault();
    words[next]?.focus();
  });
}

export function showWords(group, pieces) {
  group.replaceChildren(...pieces);
  group.querySelector(".word")?.setAttribute("tabindex", 0);
}

// `post` asks the server for this pair of languages. `putIn` takes another translation of the word.
export async function showReason(box, text, { sentence, word }, post, putIn) {
  const source = sentence.source.map(([piece, n]) => word.source.includes(n) ? element("mark", {}, piece) : piece);
  const parts = [element("h2", { dir: "auto" }, text), line(...source), line(word.plain)], examples = element("div", {});
  if (word.doubtful) parts.push(line("The model often gets such a word wrong."));
  if (word.alternatives.length) {
    const cased = (other) => /^\p{Lu}/u.test(text) && word.word !== text ? other[0].toUpperCase() + other.slice(1) : other;
    parts.push(heading("Put in another"), line(...word.alternatives.map(cased).map((x) => button(x, () => putIn(x), "choice"))));
  }
  box.replaceChildren(...parts, examples);
  box.hidden = false;
  box.scrollIntoView({ block: "nearest" });
  const partner = sentence.source.filter(([, n]) => word.source.includes(n)).map(([piece]) => piece).sort((a, b) => b.length - a.length)[0];
  if (!partner || word.copied || !/\p{L}/u.test(word.word)) return;
  const found = await post("search", { q: partner, translation: word.word }).catch(() => null);
  if (!found?.count) return;
  const count = `${found.is_whole ? "" : "over "}${plural(found.count, "sentence")}`;
  examples.append(note(`Seen with “${partner}” in ${count}, such as:`), ...pairsOf(found.pairs.slice(0, 2), partner, word.word));
}

export function pairsOf(pairs, ...sought) {
  const pattern = new RegExp(sought.map(escaped).join("|"), "giu");
  const marked = (text) => line(...wrapped(text, pattern, (x) => element("mark", {}, x)));
  return pairs.map((x) => element("blockquote", {}, marked(x.source), marked(x.target)));
}

export const matchOf = (match, ...more) =>
  element("blockquote", {}, line(element("b", {}, `${match.percent}% `), element("bdi", {}, match.source)), line(match.target), ...more);
