// Uploading a document, and the list of those that this browser has opened.
import { $, button, complain, element, offerModels, onFiles, say, send } from "./common.js";

const recent = () => JSON.parse(localStorage.getItem("documents") ?? "{}");
const keep = (documents) => localStorage.setItem("documents", JSON.stringify(documents));
export const rememberDocument = (key, name, uploaded) => keep({ ...recent(), [key]: { name, uploaded } });

async function remove(key, name) {
  if (!confirm(`Delete ${name} and your work on it? What the model has learned stays.`)) return;
  await send("editor/delete", { document: key }).catch((error) => { if (error.status !== 404) throw error; });
  keep({ ...recent(), [key]: undefined });
  list();
}

function list() {
  $("recent").replaceChildren(...Object.entries(recent()).reverse().map(([key, { name, uploaded }]) =>
    element("li", {}, element("a", { href: `#${key}`, dir: "auto" }, name), " ", uploaded ? button("Delete", () => remove(key, name).catch(complain), "link") : "")));
}

export async function showStart() {
  const settings = await offerModels();
  $("start").hidden = false;
  list();
  onFiles(async (files) => {
    const { source, target } = settings.models[$("model").selectedIndex], faults = [];
    for (const file of files) {
      try {
        const { document: key } = await send("editor/upload", { file, source: source.code, target: target.code });
        rememberDocument(key, file.name, true);
        if (files.length === 1) location.hash = key;
      } catch (error) {
        faults.push(error.message);
      }
    }
    list();
    say(faults.join(" "), true);
  });
}
