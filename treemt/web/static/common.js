// What all pages share. Text from the user or the model enters a page only as text nodes.
export const $ = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
export const line = (...children) => element("p", { dir: "auto" }, ...children);
export const note = (...children) => element("p", { className: "note" }, ...children);
export const heading = (text) => element("h3", {}, text);
export const button = (text, onclick, className = "") => element("button", { type: "button", onclick, className }, text);
export const plural = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
export const escaped = (text) => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
export const warningItems = (warnings) =>
  warnings.map((x) => element("li", { className: "warning" }, element("b", {}, `${x.kind}: `), x.message));

// The text in pieces, with each match of a global pattern wrapped.
export function wrapped(text, pattern, wrap) {
  const pieces = [];
  let done = 0;
  for (const found of pattern ? text.matchAll(pattern) : []) {
    pieces.push(text.slice(done, found.index), wrap(found[0]));
    done = found.index + found[0].length;
  }
  return [...pieces, text.slice(done)];
}

export function say(message, isError = false) {
  $("status").textContent = message;
  $("status").className = isError ? "warning" : "";
}

export function complain(error) {
  say(error.message, true);
  if (/API key/.test(error.message)) $("key").hidden = false;
}

// Throws an Error with the server's words. Its `status` is 0 if there was no answer.
export async function send(path, values) {
  const all = { api_key: $("key").value, ...values };
  let options = { body: JSON.stringify(all), headers: { "Content-Type": "application/json" } };
  if (values.file) {
    options = { body: new FormData() };
    for (const [name, value] of Object.entries(all)) options.body.append(name, value);
  }
  let response, answer;
  try {
    response = await fetch(path, { method: "POST", ...options });
    answer = await response.json();
  } catch {
    throw Object.assign(new Error("The server does not answer. Is it still running?"), { status: 0 });
  }
  if (!response.ok) throw Object.assign(new Error(answer.error), { status: response.status });
  return answer;
}

// Fills the choice of languages, and returns the server's settings.
export async function offerModels() {
  const settings = await (await fetch("frontend/settings")).json();
  $("model").replaceChildren(...settings.models.map((x) => new Option(`${x.source.name} → ${x.target.name}`)));
  $("key").hidden = !settings.keyRequired;
  $("file").accept = settings.supportedFilesFormat.join();
  return settings;
}

// Calls `take` with the files that are chosen, or dropped on the page.
export function onFiles(take) {
  $("choose").onclick = () => $("file").click();
  $("file").onchange = () => {
    take([...$("file").files]);
    $("file").value = "";
  };
  for (const kind of ["dragover", "dragleave", "drop"]) {
    addEventListener(kind, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", kind === "dragover");
      if (kind === "drop") take([...event.dataTransfer.files]);
    });
  }
}

// The letter or digit of a shortcut. A layout with other letters has them where a Latin one does.
export const keyOf = (event) =>
  /^[a-z]$/i.test(event.key) ? event.key.toLowerCase() : /^(?:Key|Digit)(.)$/.exec(event.code)?.[1].toLowerCase() ?? event.key;
