// The audit trail, of everything or of one run.

import { go } from "../core/address.js";
import { button, el, notice } from "../core/dom.js";
import { ask } from "../core/service.js";
import { may } from "../core/session.js";
import { counted, number } from "../core/words.js";
import { eventItem } from "../parts/events.js";
import { dayInput, field, input } from "../parts/field.js";
import { freeNumbers, undoRun } from "../parts/mending.js";
import { searchScreen } from "../parts/search.js";

const BEGAN_NONE =
  "It began no trade, so there is nothing to undo. To correct what it changed, open the trade.";
const IF_NONE = "Leave a filter out. A preview or an exact repeat records nothing.";

async function runNotice(run) {
  const { began, void: struck, may_be_freed } = await ask(`runs/${encodeURIComponent(run)}`);
  const [reload, trades] = [() => go("history", { run }), counted(began, "trade")];
  if (began === 0) return notice("plain", "One run", BEGAN_NONE);
  if (struck === began) {
    const act = () => freeNumbers("Free this run's numbers", { runs: [run] }, reload);
    const free = may_be_freed && may("mend") && button("", "Free their numbers…", act);
    return notice("warning", "Undone", `It began ${trades}, now void. Use none of its UTIs.`, free);
  }
  const text = [
    `It began ${trades}${struck ? `, of which ${number(struck)} became void` : ""}.`,
    may("mend") ? " Undoing it voids them." : " A colleague with the role “mend” can undo it.",
  ];
  const undo = button("", "Undo this run…", () => undoRun(run, may_be_freed, reload));
  return notice("plain", "One run", text, may("mend") && undo);
}

async function render({ events, void: struck }, pager, { run }) {
  if (events.length === 0) return notice("plain", "Nothing was recorded", IF_NONE);
  const item = (one) => eventItem(one, { namesTrade: true, isVoid: struck.includes(one.trade) });
  return [run && (await runNotice(run)), el("div.pages", el("ul.rows", events.map(item)), pager)];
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
