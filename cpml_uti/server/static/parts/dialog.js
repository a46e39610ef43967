// A question in front of the screen. Escape closes it, and the focus goes back to where it was.

import { actions, button, el, form, newId } from "../core/dom.js";
import { field, input } from "./field.js";

export function openDialog(title, ...content) {
  const id = newId();
  const dialog = el("dialog.task", { "aria-labelledby": id }, el("h2", { id }, title), content);
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

export const closeButton = (label, properties) =>
  button("", label, ({ target }) => target.closest("dialog").close(), properties);

export function confirmed(title, content, label) {
  return new Promise((resolve) => {
    const yes = button("danger", label, () => dialog.close("yes"));
    const no = closeButton("Cancel", { autofocus: true });
    const dialog = openDialog(title, content, actions(yes, no));
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"));
  });
}

export function askForText(title, label, take) {
  const text = field(label, input());
  const submit = () => {
    if (!text.demand("Fill this in.")) return text.control.focus();
    dialog.close();
    take(text.value);
  };
  const buttons = actions(el("button.primary", "Preview"), closeButton("Cancel"));
  const dialog = openDialog(title, form("stack", submit, text, buttons));
}
