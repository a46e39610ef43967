// The audit trail, of everything or of one run.

import { go } from "../core/address.js";
import { button, el, heading, notice } from "../core/dom.js";
import { may } from "../core/session.js";
import { eventItem } from "../parts/events.js";
import { dayInput, field, input } from "../parts/field.js";
import { undoRun } from "../parts/mending.js";
import { search } from "../parts/search.js";

function runNotice({ run }) {
  const text =
    "A run is one issue of files, or one correction. Undoing it voids the trades that it began.";
  if (!may("mend"))
    return notice("plain", "One run", `${text} That needs a colleague with the role “mend”.`);
  return notice(
    "plain",
    "One run",
    text,
    button("", "Undo this run…", () => undoRun(run, () => go("history"))),
  );
}

function render({ events }, steps, filters) {
  if (events.length === 0)
    return notice(
      "plain",
      "Nothing was recorded",
      "Leave a filter out. A preview or an exact repeat records nothing.",
    );
  const list = el(
    "ul.rows",
    {},
    events.map((event) => eventItem(event, { namesTrade: true })),
  );
  return [filters.run && runNotice(filters), el("div.pages", {}, list, steps)];
}

export function historyScreen() {
  const fields = {
    run: field("Run", input(), null, { look: "long" }),
    account: field("User", input()),
    since: field("From", dayInput()),
    until: field("Until", dayInput()),
  };
  const layout = [
    Object.values(fields).map((one) => one.element),
    el("button.primary", {}, "Search"),
  ];
  const { parts, download, show } = search({
    screen: "history",
    path: "v1/events",
    listed: "events",
    fields,
    layout,
    render,
  });
  return {
    element: el(
      "section.stack",
      {},
      heading("History", "Who changed what in the ledger, when and why.", download),
      parts,
    ),
    show,
  };
}
