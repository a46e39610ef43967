// One trade of the ledger, under its own address.

import { addressOf } from "../core/address.js";
import { button, card, code, el, fill, link, notice, table } from "../core/dom.js";
import { ask } from "../core/service.js";
import { learnNames, may, partyName } from "../core/session.js";
import { joined, label, moment, schemeLabel } from "../core/words.js";
import { eventItem } from "../parts/events.js";
import { freeNumbers, setUti, voidTrade } from "../parts/mending.js";
import { Panel } from "../parts/panel.js";
import { road } from "../parts/road.js";
import * as values from "../parts/values.js";
import { workRow } from "../parts/work.js";

const FROM_TERMS = "Both sides, from the terms";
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

// What tells one of a trade's records from the others.
const whose = ({ scheme, sender }) => joined(schemeLabel(scheme), partyName(sender));

function identifierOf(trade, isShown) {
  const { standing, number } = trade;
  const uti = values.identifier(trade, { mayCopy: standing !== "void" }) ?? "No UTI yet";
  const title = isShown ? el("b", whose(trade)) : link(addressOf(`trades/${number}`), whose(trade));
  const meaning = el("small", values.STANDINGS[standing][2]);
  return el(
    `div.identifier-of.${standing === "void" ? "struck" : ""}`,
    el("div.line", title, values.standingBadges(trade), meaning),
    el("span.large", uti),
    el("div", road(trade)),
  );
}

function overview(trade) {
  const { prior_uti: search } = trade;
  const codes = (list) => list.length > 0 && list.map((one) => el("div", code(one)));
  const prior = search && link(addressOf("ledger", { search }), code(search));
  return values.facts([
    ["Buyer", values.party(trade.buyer)],
    ["Seller", values.party(trade.seller)],
    ["Who generates", generator(trade)],
    ["First seen", moment(trade.first_seen)],
    ["Trade ID", trade.trade_id],
    ["Document ID", trade.document_id],
    ["Former UTIs", codes(trade.former_utis), "wide"],
    ["Reported under", codes(trade.reported_under), "wide"],
    ["It takes the place of", prior, "wide"],
  ]);
}

// The events of all its records, the newest first. A link stands in both, and is shown once.
function timeline(trade, linked) {
  const isOwn = (one) => (event) => one === trade || event.happened !== "linked";
  const pairs = [trade, ...linked].flatMap((one) =>
    one.history.filter(isOwn(one)).map((e) => [e, one]),
  );
  pairs.sort(([one], [other]) => (one.time > other.time) - (one.time < other.time));
  const item = ([event, its]) => eventItem(event, { whose: linked.length > 0 && whose(its) });
  return el("ul.rows.timeline", pairs.toReversed().map(item));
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

// The service says which `corrections` the trade could take.
function mendButtons(trade, corrections, reload) {
  if (corrections.length > 0 && !may("mend"))
    return el("small", "To set its UTI or void it, ask a colleague with the role “mend”.");
  const [maySet, mayVoid, mayFree] = ["set", "void", "free"].map((one) =>
    corrections.includes(one),
  );
  const title = `Free the number of ${values.tradeName(trade)}`;
  const free = () => freeNumbers(title, { trades: [trade.number] }, reload);
  return [
    maySet && button("", "Set the UTI…", () => setUti(trade, "", reload)),
    mayVoid && button("", "Void…", () => voidTrade(trade, mayFree, reload)),
    mayFree && !mayVoid && button("", "Free its number…", free),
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
      const { linked, work, corrections } = answer;
      fill(buttons, mendButtons(trade, corrections, reload));
      const tasks = el(
        "ul.rows",
        { ariaLabel: "To do" },
        work.map((item) => workRow(item, reload)),
      );
      const identifiers = [trade, ...linked].map((one) => identifierOf(one, one === trade));
      return [
        trade.usage === "Test" &&
          notice("test", "A Test trade", "Never report its UTI for a real trade."),
        work.length > 0 && el("div.pages", tasks),
        card("Identifiers and progress", identifiers, el("hr"), overview(trade)),
        card("Timeline", el("h2", "Timeline"), timeline(trade, linked)),
        card("Terms", el("h2", "Terms"), terms(trade)),
      ];
    });
  }

  return { content: [el("div.heading", el("div", title, lead), buttons), panel], show };
}
