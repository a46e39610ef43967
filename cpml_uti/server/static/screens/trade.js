// One trade of the ledger, under its own address.

import { addressOf } from "../core/address.js";
import { button, el, fill, link, notice, table } from "../core/dom.js";
import { ask } from "../core/service.js";
import { learnNames, may, partyName } from "../core/session.js";
import { joined, label, moment, schemeLabel } from "../core/words.js";
import { eventItem } from "../parts/events.js";
import { recordWithdrawn, setUti, tradeName, voidTrade } from "../parts/mending.js";
import { Panel } from "../parts/panel.js";
import {
  STANDINGS,
  aboveEachOther,
  facts,
  gist,
  identifier,
  marked,
  party,
  shown,
  standingBadges,
} from "../parts/values.js";

const WHY = {
  cleared: "The trade is cleared.",
  venue: "The trade was done on a venue.",
  agreement: "The parties agreed so.",
  "not-emir": "It is a physical trade, outside EMIR.",
  financial: "It is the financial counterparty.",
  threshold: "It is above the clearing threshold.",
  "lei-order": "Its LEI, reversed, sorts first.",
};

function generator({ generator: stated, hashed_from }) {
  if (!stated) return hashed_from ? "Both sides, from the terms" : "Not recorded";
  const who =
    stated.party === "both"
      ? "Both sides, from the terms"
      : stated.party
        ? partyName(stated.party)
        : "Another party";
  return [who, el("small.under", {}, WHY[stated.why])];
}

function whatToDo(trade, reload) {
  const { standing, uti, their_uti, reported_under } = trade;
  const offer = (text, act) => may("mend") && button("", text, act);
  const wrong = reported_under.filter((one) => standing === "void" || one !== uti);
  const both = aboveEachOther(["Ours", uti], ["Theirs", their_uti]);
  return [
    trade.usage === "Test" &&
      notice("test", "A Test trade", "Never report its UTI for a real trade."),
    standing === "disputed" &&
      notice(
        "error",
        "The counterparty has another UTI",
        both,
        offer("Accept theirs…", () => setUti(trade, their_uti, reload)),
      ),
    wrong.map((one) =>
      notice(
        "warning",
        "A report must be corrected",
        [
          "It stands reported under ",
          el("code", {}, one),
          ". Issue an error report (action E) under Files, or correct it elsewhere and record that here.",
        ],
        offer("Record as withdrawn…", () => recordWithdrawn(trade, one, reload)),
      ),
    ),
  ];
}

function overview(trade) {
  const codes = (list) => list.length > 0 && list.map((one) => el("div", {}, el("code", {}, one)));
  const prior =
    trade.prior_uti &&
    link(addressOf("ledger", { search: trade.prior_uti }), el("code", {}, trade.prior_uti));
  return el(
    "section.card.stack",
    { ariaLabel: "Overview" },
    facts([
      [
        "UTI",
        el(
          "span.large",
          {},
          identifier(trade, { mayCopy: trade.standing !== "void" }) ?? "None yet",
        ),
        "wide",
      ],
      ["Standing", [standingBadges(trade), el("small.under", {}, STANDINGS[trade.standing][2])]],
      ["Who generates", generator(trade)],
      ["Buyer", party(trade.buyer)],
      ["Seller", party(trade.seller)],
      ["Trade ID", trade.trade_id],
      ["Document ID", trade.document_id],
      ["Sender", party(trade.sender)],
      ["Scheme", schemeLabel(trade.scheme)],
      ["First seen", moment(trade.first_seen)],
      ["Former UTIs", codes(trade.former_utis), "wide"],
      ["Reported under", codes(trade.reported_under), "wide"],
      ["It takes the place of", prior, "wide"],
    ]),
  );
}

function terms({ terms: latest, hashed_terms: hashed, hashed_from, key_data, uti }) {
  const names = Object.keys(latest ?? hashed ?? {});
  const isAmended = hashed_from && key_data && hashed_from !== key_data;
  const pair = (name, was, now) =>
    hashed_from ? [name, marked(was, now), marked(now, was)] : [name, shown(now)];
  const text = (value) => el("code", {}, shown(value));
  const whole = isAmended
    ? pair("Hashed text", hashed_from, key_data)
    : ["Hashed text", hashed_from && text(hashed_from), text(key_data)].filter(Boolean);
  const rows = [
    ...names.map((name) => pair(label(name), (hashed ?? latest)[name], (latest ?? hashed)[name])),
    whole,
  ];
  const headers = ["Field", hashed_from && "The UTI was hashed from", "Latest terms"].filter(
    Boolean,
  );
  const remark = isAmended
    ? "The trade was amended, and keeps its first UTI."
    : uti && !hashed_from && "Its UTI was not hashed from terms that the ledger has seen.";
  return el(
    "section.card.stack",
    { ariaLabel: "Terms" },
    el("h2", {}, "Terms"),
    key_data || hashed_from
      ? [remark && el("p.faint", {}, remark), table("sides", "Terms", headers, rows)]
      : el("p.faint", {}, "The ledger has no terms for this trade."),
  );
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
      const answer = await ask(`v1/trades/${encodeURIComponent(id || 0)}`);
      const [trade] = answer.trades;
      if (!isCurrent()) return null;
      learnNames(answer);
      fill(title, `Trade ${tradeName(trade)}`);
      fill(lead, joined(...gist(trade)));
      const isVoid = trade.standing === "void";
      const isFreed = trade.history.some(({ happened }) => happened === "freed");
      fill(
        buttons,
        may("mend") && !isVoid && button("", "Set the UTI…", () => setUti(trade, "", reload)),
        may("mend") &&
          !isFreed &&
          button("", isVoid ? "Free its number…" : "Void…", () => voidTrade(trade, reload)),
        !may("mend") &&
          el("small", {}, "To set its UTI or void it, ask a colleague with the role “mend”."),
      );
      const events = el(
        "ul.rows",
        {},
        trade.history.toReversed().map((event) => eventItem(event)),
      );
      return [
        whatToDo(trade, reload),
        overview(trade),
        terms(trade),
        el("section.card", { ariaLabel: "History" }, el("h2", {}, "History"), events),
      ];
    });
  }

  return {
    element: el(
      "section.stack",
      {},
      el("div.heading", {}, el("div", {}, title, lead), buttons),
      panel.element,
    ),
    show,
  };
}
