// The audit trail, of everything or of one run.

import { go } from "../core/address.js";
import { button, el, notice } from "../core/dom.js";
import { may } from "../core/session.js";
import { eventItem } from "../parts/events.js";
import { dayInput, field, input } from "../parts/field.js";
import { undoRun } from "../parts/mending.js";
import { searchScreen } from "../parts/search.js";

const ABOUT_RUNS =
  "A run is one issue of files, or one correction. Undoing it voids the trades that it began.";
const IF_NONE = "Leave a filter out. A preview or an exact repeat records nothing.";

function runNotice(run) {
  const undo = button("", "Undo this run…", () => undoRun(run, () => go("history")));
  if (may("mend")) return notice("plain", "One run", ABOUT_RUNS, undo);
  return notice("plain", "One run", `${ABOUT_RUNS} That needs a colleague with the role “mend”.`);
}

function render(events, pager, { run }) {
  if (events.length === 0) return notice("plain", "Nothing was recorded", IF_NONE);
  const items = events.map((event) => eventItem(event, { namesTrade: true }));
  return [run && runNotice(run), el("div.pages", el("ul.rows", items), pager)];
}

export function historyScreen() {
  return searchScreen({
    screen: "history",
    title: "History",
    lead: "Who changed what in the ledger, when and why.",
    path: "events",
    listed: "events",
    fields: {
      run: field("Run", input(), { look: "long" }),
      account: field("User", input()),
      since: field("From", dayInput()),
      until: field("Until", dayInput()),
    },
    render,
  });
}
