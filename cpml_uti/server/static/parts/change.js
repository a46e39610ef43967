// A change to the ledger or the set-up: it is previewed, and then confirmed as it was seen.

import { actions, announce, button, el, form, notice } from "../core/dom.js";
import { ask } from "../core/service.js";
import { allowingAll } from "./advice.js";
import { closeButton, openDialog } from "./dialog.js";
import { field, focusFirstFault } from "./field.js";
import { withoutAdvice } from "./findings.js";
import { Panel } from "./panel.js";

export const CHANGED_MEANWHILE = [
  "error",
  "Someone else has changed this meanwhile",
  "Nothing of yours was recorded. Below is what it would do now.",
];

export const toCheck = (...content) => notice("warning", "Check this before you confirm", content);

// `review(answer)` says what would happen, `confirm` labels the button, and `done` follows it.
// A form that began from values that are out of date by now has `beginAgain`.
export function reviewedChange(task) {
  const { title, lead, fields = [], path, body, review, confirm, done } = task;
  const { needsReason = true, look = "danger" } = task;
  const control = el("textarea", { name: "reason", rows: 2, maxLength: 2000 });
  const help = "The history keeps it, with your name.";
  const reason = field("Reason", control, { help, isOptional: !needsReason });
  const first = actions(el("button.primary", "Review"), closeButton("Cancel"));
  const allowing = allowingAll(submit);
  const panel = new Panel({ allow: allowing.step });
  let isOutdated = false;
  const send = (given, query) =>
    ask(path, { query: { ...query, allow: allowing.codes }, body: JSON.stringify(given) });

  async function carryOut(given, { state }) {
    try {
      await send(given, { state }).finally(() => (first.hidden = false));
    } catch (failure) {
      if (failure.status !== 409) throw failure;
      isOutdated = true;
      const again = await preview(given, () => true);
      if (!dialog.open) return null;
      return [notice(...CHANGED_MEANWHILE), again];
    }
    isOutdated = false;
    dialog.close();
    await done();
    announce("Recorded in the ledger.");
  }

  // A fault of one field stands at that field.
  function placed(failure) {
    if (failure.status === 409 && task.beginAgain) return (dialog.close(), void task.beginAgain());
    isOutdated ||= failure.status === 409;
    const isAt = (one) => (found) => found.path === one.control.name && !found.advice?.length;
    if (!failure.findings?.every((found) => fields.some((one) => isAt(one)(found)))) throw failure;
    for (const one of fields) one.setFault(withoutAdvice(failure.findings.filter(isAt(one))));
    focusFirstFault(dialog);
  }

  async function preview(given, isCurrent) {
    const answer = await send(given, { dry_run: true }).catch(placed);
    if (!answer) return null;
    const [seen, content] = [answer.records?.[0] ?? answer, await review(answer)];
    first.hidden = isCurrent();
    const act = () => panel.show(() => carryOut(given, seen), { takeFocus: true });
    return [content, actions(button(look, confirm, act), closeButton("Cancel"))];
  }

  function submit() {
    for (const one of fields) one.control.required ? one.demand("Fill this in.") : one.setFault();
    if (needsReason) reason.demand("Say why.");
    if (focusFirstFault(dialog)) return;
    const given = { ...body(), reason: reason.value };
    panel.show((isCurrent) => preview(given, isCurrent), { takeFocus: true });
  }

  const frame = form("stack", submit, task.layout ?? fields, reason, first);
  frame.addEventListener("input", () => {
    panel.clear();
    allowing.clear();
    first.hidden = false;
  });
  const dialog = openDialog(title, el("p.lead", lead), frame, panel);
  dialog.addEventListener("close", () => isOutdated && done());
  return dialog;
}
