// One item of the work list with its buttons, the same on To do and on a trade's page.

import { addressOf, go } from "../core/address.js";
import { actions, badge, button, code, el, link } from "../core/dom.js";
import { remember } from "../core/memory.js";
import { counterpartyOf, may, partyName } from "../core/session.js";
import { inSentence, joined, moment, plain } from "../core/words.js";
import { withoutAdvice } from "./findings.js";
import { dismiss, recordAgreed, recordWithdrawn, setUti } from "./mending.js";
import { shareDialog } from "./share.js";
import { oldAndNew, oursAndTheirs, tradeName } from "./values.js";

export const KINDS = {
  correct: ["Correct", "A wrong report stands"],
  mend: ["Mend", "An input was refused"],
  report: ["Report", "Due, rejected or unconfirmed"],
  send: ["Send", "They wait for our UTI"],
  chase: ["Chase", "We wait for their UTI"],
  resolve: ["Resolve", "The two sides differ"],
  agree: ["Agree", "Not yet compared"],
};
const WHY = {
  "former-uti": "It stands reported under a former UTI",
  "new-report": "Its old report was withdrawn, and no new one has followed",
  void: "It is void, and still stands reported",
  cancelled: "It is cancelled, and still stands reported",
  novated: "It was replaced in a novation, and still stands reported",
  "other-side": "Its other side is cancelled",
  due: "No report is known",
  rejected: "The report was rejected",
  unconfirmed: "The report has no receipt",
  uti: "They have another UTI",
  terms: "They have other terms",
  unpaired: "The repository has not found their report",
  "another-uti": "The repository may have it under another UTI",
  "another-party": "The repository has it with another counterparty",
  shared: "They have our list, and have not answered",
};
const EXPLAINED = ["correct", "report", "resolve"];

const nameOf = (item) =>
  item.number ? tradeName(item) : (item.trade_id ?? item.document_id ?? item.source);

// Files then starts empty, so that nothing from before is issued along with it.
function toFiles(what, item) {
  remember("wanted file", `Drop ${what} of ${nameOf(item)} here. Earlier files were cleared.`);
  go("files");
}

// The page's button for an action of the service's: the role that it needs, its label, and what it does.
function offer({ command, arguments: given }, item, reload) {
  const toSet = given.uti ? "Accept their UTI" : "Set the UTI";
  const withdraw = () => recordWithdrawn(item, given.uti, reload);
  const offers = {
    share: ["issue", "Download our list", () => shareDialog(given, reload)],
    agree: ["issue", "Take in their list", () => go("agree", { party: given.party })],
    track: ["issue", "Add the receipt", () => toFiles("the receipt", item)],
    "ledger set": ["mend", toSet, () => setUti(item, given.uti, reload)],
    "ledger agreed": ["mend", "Record as agreed", () => recordAgreed(item, reload)],
    "ledger withdrawn": ["mend", "Record as withdrawn", withdraw],
    "ledger dismiss": ["mend", "Dismiss", () => dismiss(item, given.ids?.[0], reload)],
  };
  const [words, what] =
    item.kind === "mend" ? ["Add it again", "the mended file"] : ["Add the report", "the report"];
  return offers[command] ?? ["issue", words, () => toFiles(what, item)];
}

function buttonsOf(item, reload) {
  const mayBeDismissed = !item.actions.some(({ command }) => command === "ledger dismiss");
  const last = { command: "ledger dismiss", arguments: {}, text: "Record that nothing is to do" };
  return [...item.actions, ...(mayBeDismissed ? [last] : [])].map((action) => {
    const [role, label, act] = offer(action, item, reload);
    const look = action.command === "ledger dismiss" ? "quiet.small" : "small";
    return may(role) && button(look, label, act, { title: action.text });
  });
}

function utis({ kind, uti, former_uti, their_uti, findings }) {
  if (kind === "mend") return withoutAdvice(findings);
  if (kind === "resolve" && their_uti && their_uti !== uti) return oursAndTheirs(uti, their_uti);
  if (kind === "correct" && former_uti && former_uti !== uti) return oldAndNew(former_uti, uti);
  return uti && el("p", code(uti));
}

function cause({ why, regime, cause, disputed_terms }) {
  const terms = why === "terms" && disputed_terms.map(inSentence).join(", ");
  const words = WHY[why] && el("b", terms ? `${WHY[why]}: ${terms}` : WHY[why]);
  return (
    words && el("p.why", regime && `${regime.toUpperCase()} · `, words, cause && ` · ${cause}`)
  );
}

export function workRow(item, reload) {
  const buttons = buttonsOf(item, reload);
  const time = item.due && el("small.under", moment(item.due));
  const due = item.overdue ? el("span.overdue", "Overdue", time) : time && el("span", "Due", time);
  const name = item.number
    ? link(addressOf(`trades/${item.number}`), nameOf(item), "strong")
    : el("b", nameOf(item));
  const reporter = item.kind === "report" && `for ${partyName(item.sender)}`;
  const file = item.source !== nameOf(item) && item.source;
  const gist = el("span.faint", joined(counterpartyOf(item), item.trade_date, reporter, file));
  const task = item.actions[0]?.text.replace(/under \S{20,}/, "under the old UTI");
  const needsWords = task && (EXPLAINED.includes(item.kind) || !buttons.some(Boolean));
  const words = needsWords && el("p.faint", `${plain(task).replace(/^Stamp/, "Issue")}.`);
  return el(
    "li.task",
    el("div.kind", badge(item.overdue ? "error" : "plain", KINDS[item.kind][0]), due),
    el("div.about", el("p", name, " ", gist), cause(item), utis(item), words),
    actions(buttons),
  );
}
