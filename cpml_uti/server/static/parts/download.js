// Saving a file that came with an answer, or that is asked for.

import { button, el } from "../core/dom.js";
import { askForFile } from "../core/service.js";

export function save(name, content) {
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function downloadButton({ label, name, base64 }, look = "") {
  return button(look, label, () => {
    const text = atob(base64);
    save(
      name,
      new Uint8Array(text.length).map((_, index) => text.charCodeAt(index)),
    );
  });
}

// `panel` shows the wait, and a failure. `options` is called when the button is pressed.
export function tableButton(label, panel, path, options) {
  return button("", label, () =>
    panel.show(async () => {
      const { name, content } = await askForFile(path, "xlsx", options());
      save(name, content);
    }),
  );
}
