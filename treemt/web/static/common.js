// Text from the user or the model enters a page only as text nodes.
"use strict";
const $ = (id) => document.getElementById(id);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
const line = (...children) => element("p", { dir: "auto" }, ...children);
const heading = (text) => element("h3", {}, text);

function say(message, isError = false) {
  $("status").textContent = message;
  $("status").className = isError ? "error" : "";
}

async function send(path, values) {
  const all = { api_key: $("key").value, ...values };
  let options = { body: JSON.stringify(all), headers: { "Content-Type": "application/json" } };
  if (values.file) {
    options = { body: new FormData() };
    for (const [name, value] of Object.entries(all)) options.body.append(name, value);
  }
  const response = await fetch(path, { method: "POST", ...options }).catch(() => {
    throw new Error("The server does not answer. Is it still running?");
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}
