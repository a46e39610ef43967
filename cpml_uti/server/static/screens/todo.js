// What a person must do, the most urgent first.

import { addressOf, go } from "../core/address.js";
import { actions, badge, button, code, el, fill, heading, link, notice } from "../core/dom.js";
import { ask } from "../core/service.js";
import { may, partyName } from "../core/session.js";
import { counted, joined, moment, number } from "../core/words.js";
import { tableButton } from "../parts/download.js";
import { field, options, select } from "../parts/field.js";
import { pages } from "../parts/listing.js";
import { dismiss, recordAgreed, recordWithdrawn, setUti, withoutAdvice } from "../parts/mending.js";
import { Panel } from "../parts/panel.js";
import { shareDialog } from "../parts/share.js";
import { oldAndNew, oursAndTheirs, tradeName } from "../parts/values.js";

const KINDS = {
  correct: ["Correct", "A wrong report stands"],
  mend: ["Mend", "An input was refused"],
  report: ["Report", "Due, rejected or unconfirmed"],
  send: ["Send", "They wait for our UTI"],
  chase: ["Chase", "We wait for their UTI"],
  resolve: ["Resolve", "The two sides differ"],
  agree: ["Agree", "Not yet compared"],
};

const WHY = {
  due: "No report is known",
  rejected: "The report was rejected",
  unconfirmed: "The report has no receipt",
  "other-side": "Its other side is cancelled",
  unpaired: "The repository has not found their report",
  "another-uti": "The repository may have it under another UTI",
  "another-party": "The repository has it with another counterparty",
};

const sum = (counts, name) => counts.reduce((total, count) => total + count[name], 0);

// The page's button for an action of the service's: the role that it needs, its label, and what it does.
function offer({ command, arguments: given }, item, reload) {
  const share = () => shareDialog(given, reload);
  const toSet = given.uti ? "Accept their UTI" : "Set the UTI";
  const offers = {
    share: ["issue", "Download our list", share],
    agree: ["issue", "Take in their list", () => go("agree", { party: given.party })],
    "ledger set": ["mend", toSet, () => setUti(item, given.uti, reload)],
    "ledger agreed": ["mend", "Record as agreed", () => recordAgreed(item, reload)],
    "ledger dismiss": ["mend", "Dismiss", () => dismiss(item, given, reload)],
    "ledger withdrawn": [
      "mend",
      "Record as withdrawn",
      () => recordWithdrawn(item, given.uti, reload),
    ],
  };
  if (command === "track") return []; // the page takes in no receipts
  const toAdd = item.kind === "mend" ? "Add it again" : "Add the report";
  return offers[command] ?? ["issue", toAdd, () => go("files")];
}

function utis({ kind, uti, former_uti, their_uti, findings }) {
  if (kind === "mend") return withoutAdvice(findings);
  if (kind === "resolve" && their_uti) return oursAndTheirs(uti, their_uti);
  if (kind === "correct" && former_uti && former_uti !== uti) return oldAndNew(former_uti, uti);
  return uti && el("p", code(uti));
}

function itemRow(item, reload) {
  const buttons = item.actions.map((action) => {
    const [role, label, act] = offer(action, item, reload);
    return role && may(role) && button("small", label, act, { title: action.text });
  });
  const time = item.due && el("small.under", moment(item.due));
  const due = item.overdue ? el("span.overdue", "Overdue", time) : time && el("span", "Due", time);
  const name = item.number
    ? link(addressOf(`trades/${item.number}`), tradeName(item), "strong")
    : el("b", item.trade_id ?? item.document_id ?? item.source);
  const gist = el("span.faint", joined(partyName(item.counterparty), item.trade_date));
  const task = item.actions[0]?.text.replace(`under ${item.former_uti}`, "under the old UTI");
  const needsWords = task && (item.kind === "correct" || !buttons.some(Boolean));
  const why = WHY[item.why] && el("p", joined(item.regime?.toUpperCase(), WHY[item.why], item.cause));
  const words = needsWords && el("p.faint", `${task}.`);
  return el(
    "li.task",
    el("div.kind", badge(item.overdue ? "error" : "plain", KINDS[item.kind][0]), due),
    el("div.about", el("p", name, " ", gist), utis(item), why, words),
    actions(buttons),
  );
}

function tile(kind, counts, query) {
  const isOwn = (one) => one.kind === kind && (!query.party || one.counterparty === query.party);
  const [items, overdue] = ["items", "overdue"].map((name) => sum(counts.filter(isOwn), name));
  const [[title, meaning], isChosen] = [KINDS[kind], query.kind === kind];
  const href = addressOf("todo", { ...query, kind: isChosen ? "" : kind });
  const late = overdue > 0 && el("span.overdue", `${number(overdue)} overdue`);
  const count = el("span.count", el("b", number(items)), " ", late);
  const content = [el("span.title", title), " ", count, " ", el("small", meaning)];
  return el(`a.tile.${items ? "" : "empty"}`, { href, ariaCurrent: isChosen || null }, content);
}

export function todoScreen() {
  const [panel, saving] = [new Panel(), new Panel()];
  const [tiles, showing] = [el("div.tiles"), el("h2")];
  let query = {};
  const onchange = () => go("todo", { ...query, party: party.value });
  const party = field("Counterparty", select({ "": "All" }, { onchange }), { look: "inline" });

  function showCounts(counts) {
    const codes = new Set(
      [query.party, ...counts.map((count) => count.counterparty)].filter(Boolean),
    );
    const parties = [...codes].map((its) => [its, partyName(its)]);
    parties.sort((one, other) => one[1].localeCompare(other[1]));
    fill(party.control, options([["", "All"], ...parties]));
    party.value = query.party ?? "";
    const focused = [...tiles.children].indexOf(document.activeElement);
    tiles.replaceChildren(...Object.keys(KINDS).map((kind) => tile(kind, counts, query)));
    tiles.children[focused]?.focus();
  }

  function load() {
    return panel.show(async (isCurrent) => {
      const isFiltered = query.kind || query.party;
      const [answer, unfiltered] = await Promise.all([
        ask("todo", { query }),
        isFiltered && ask("todo", { query: { limit: 0 } }),
      ]);
      if (!isCurrent()) return null;
      showCounts((unfiltered || answer).counts);
      const whole = sum(answer.counts, "items");
      fill(showing, joined(query.kind && KINDS[query.kind][0], counted(whole, "item")));
      const why = isFiltered ? "Nothing fits this choice." : "No trade waits for a person.";
      if (whole === 0) return notice("good", "Nothing to do", why);
      const reload = () => load().then(() => panel.element.focus({ preventScroll: true }));
      const render = (item) => itemRow(item, reload);
      return pages(answer.items, render, { whole, whereRest: "The export has them all." });
    });
  }

  const lists = may("issue") && [
    button("", "Download our lists", () => shareDialog({ party: query.party }, load)),
    link(addressOf("agree"), "Take in a list", "button"),
  ];
  const top = heading("To do", "What waits for a person, the most urgent first.", lists);
  const download = tableButton("Export", saving, "todo", () => query);
  return {
    content: [top, tiles, el("div.card-head", showing, actions(party, download)), saving, panel],
    show(address) {
      query = { kind: address.query.kind, party: address.query.party };
      return load();
    },
  };
}
