// Saving a file that came with an answer, or that is asked for.

import { button, el } from "../core/dom.js";
import { askForFile } from "../core/service.js";

export function save(name, content) {
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// For one of an answer's `files`.
export function downloadButton(label, { name, base64 }, look = "") {
  const bytes = (text) => new Uint8Array(text.length).map((_, index) => text.charCodeAt(index));
  return button(look, label, () => save(name, bytes(atob(base64))));
}

// `panel` shows the wait, and a failure. `query` is called when the button is pressed.
export function tableButton(label, panel, path, query) {
  return button("", label, () =>
    panel.show(async () => {
      const { name, content } = await askForFile(path, "xlsx", { query: query() });
      save(name, content);
    }),
  );
}
