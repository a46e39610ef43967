// One trade of the ledger, under its own address.

import { addressOf } from "../core/address.js";
import { button, card, code, el, fill, link, notice, table } from "../core/dom.js";
import { ask } from "../core/service.js";
import { learnNames, may, partyName } from "../core/session.js";
import { joined, label, moment, schemeLabel } from "../core/words.js";
import { eventItem } from "../parts/events.js";
import { recordWithdrawn, setUti, voidTrade } from "../parts/mending.js";
import { Panel } from "../parts/panel.js";
import * as values from "../parts/values.js";

const FROM_TERMS = "Both sides, from the terms";
const TO_CORRECT =
  ". Issue an error report (action E) under Files, or correct it elsewhere and record that here.";
const WHY = {
  cleared: "The trade is cleared.",
  venue: "The trade was done on a venue.",
  test: "It is a Test trade, so no clearing house or venue sends one.",
  agreement: "The parties agreed so.",
  "not-emir": "It is physical power or gas, outside EMIR.",
  "no-class": "A party has no EMIR class, or is in a third country.",
  financial: "It is the financial counterparty.",
  threshold: "It is above the clearing threshold.",
  "lei-order": "Its LEI, reversed, sorts first.",
};

function generator({ generator: stated, hashed_from }) {
  if (!stated) return hashed_from ? FROM_TERMS : "Not recorded";
  const who = stated.party === "both" ? FROM_TERMS : (partyName(stated.party) ?? "Another party");
  return [who, el("small.under", WHY[stated.why])];
}

function whatToDo(trade, reload) {
  const { standing, usage, uti, their_uti, reported_under } = trade;
  const offer = (text, act) => may("mend") && button("", text, act);
  const accept = offer("Accept theirs…", () => setUti(trade, their_uti, reload));
  const correction = (old) => {
    const text = ["It stands reported under ", code(old), TO_CORRECT];
    const withdraw = offer("Record as withdrawn…", () => recordWithdrawn(trade, old, reload));
    return notice("warning", "A report must be corrected", text, withdraw);
  };
  const both = values.oursAndTheirs(uti, their_uti);
  return [
    usage === "Test" && notice("test", "A Test trade", "Never report its UTI for a real trade."),
    standing === "disputed" && notice("error", "The counterparty has another UTI", both, accept),
    reported_under.filter((one) => standing === "void" || one !== uti).map(correction),
  ];
}

function report({ sender, regime, progress, cause }) {
  return progress && el("div", joined(regime.toUpperCase(), partyName(sender), progress, cause));
}

function overview(trade) {
  const { standing, prior_uti: search } = trade;
  const codes = (list) => list.length > 0 && list.map((one) => el("div", code(one)));
  const uti = values.identifier(trade, { mayCopy: standing !== "void" }) ?? "None yet";
  return values.facts([
    ["UTI", el("span.large", uti), "wide"],
    ["Standing", [values.standingBadges(trade), el("small.under", values.STANDINGS[standing][2])]],
    ["Who generates", generator(trade)],
    ["Buyer", values.party(trade.buyer)],
    ["Seller", values.party(trade.seller)],
    ["Trade ID", trade.trade_id],
    ["Document ID", trade.document_id],
    ["Sender", values.party(trade.sender)],
    ["Scheme", schemeLabel(trade.scheme)],
    ["First seen", moment(trade.first_seen)],
    ["Reports", trade.progress?.some((one) => one.progress) && trade.progress.map(report), "wide"],
    ["Former UTIs", codes(trade.former_utis), "wide"],
    ["Reported under", codes(trade.reported_under), "wide"],
    [
      "It takes the place of",
      search && link(addressOf("ledger", { search }), code(search)),
      "wide",
    ],
  ]);
}

function terms({ terms: latest, hashed_terms: hashed, hashed_from, key_data, uti }) {
  if (!key_data && !hashed_from) return el("p.faint", "The ledger has no terms for this trade.");
  const isAmended = hashed_from && key_data && hashed_from !== key_data;
  const rows = Object.keys(latest ?? hashed ?? {}).map((name) => {
    const [was, now] = [(hashed ?? latest)[name], (latest ?? hashed)[name]];
    return [label(name), ...(hashed_from ? values.bothMarked(was, now) : [values.shown(now)])];
  });
  const texts = hashed_from ? [hashed_from, key_data] : [key_data];
  const whole = isAmended
    ? values.bothMarked(...texts)
    : texts.map((one) => code(values.shown(one)));
  const headers = ["Field", ...(hashed_from ? ["The UTI was hashed from"] : []), "Latest terms"];
  return [
    isAmended && el("p.faint", "The trade was amended, and keeps its first UTI."),
    uti &&
      !hashed_from &&
      el("p.faint", "Its UTI was not hashed from terms that the ledger has seen."),
    table("sides", "Terms", headers, [...rows, ["Hashed text", ...whole]]),
  ];
}

function mendButtons(trade, reload) {
  if (!may("mend"))
    return el("small", "To set its UTI or void it, ask a colleague with the role “mend”.");
  const isVoid = trade.standing === "void";
  const isFreed = trade.history.some(({ happened }) => happened === "freed");
  return [
    !isVoid && button("", "Set the UTI…", () => setUti(trade, "", reload)),
    !isFreed && button("", isVoid ? "Free its number…" : "Void…", () => voidTrade(trade, reload)),
  ];
}

export function tradeScreen() {
  const [title, lead, buttons] = [el("h1", { tabIndex: -1 }), el("p.lead"), el("div.actions")];
  const panel = new Panel();

  function show({ id }) {
    const reload = () => show({ id }).then(() => title.focus());
    fill(title, "Trade");
    fill(lead);
    fill(buttons);
    return panel.show(async (isCurrent) => {
      const answer = await ask(`trades/${encodeURIComponent(id || 0)}`);
      const [trade] = answer.trades;
      if (!isCurrent()) return null;
      learnNames(answer);
      fill(title, `Trade ${values.tradeName(trade)}`);
      fill(lead, values.gist(trade));
      fill(buttons, mendButtons(trade, reload));
      const events = trade.history.toReversed().map((event) => eventItem(event));
      return [
        whatToDo(trade, reload),
        card("Overview", overview(trade)),
        card("Terms", el("h2", "Terms"), terms(trade)),
        el("section.card", { ariaLabel: "History" }, el("h2", "History"), el("ul.rows", events)),
      ];
    });
  }

  return { content: [el("div.heading", el("div", title, lead), buttons), panel], show };
}
