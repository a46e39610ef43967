// Saving a file that came with an answer, or that is asked for.

import { button, el } from "../core/dom.js";
import { askForFile } from "../core/service.js";

export function save(name, content) {
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function bytesOf(base64) {
  const text = atob(base64);
  return new Uint8Array(text.length).map((_, index) => text.charCodeAt(index));
}

// For one of an answer's `files`.
export const downloadButton = (label, { name, base64 }, look = "") =>
  button(look, label, () => save(name, bytesOf(base64)));

// `panel` shows the wait, and a failure. `query` is called when the button is pressed.
export function fileButton(label, panel, path, query, { format = "xlsx", look = "" } = {}) {
  return button(look, label, () =>
    panel.show(async () => {
      const { name, content } = await askForFile(path, format, { query: query() });
      save(name, content);
    }),
  );
}
