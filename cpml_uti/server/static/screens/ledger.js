// Finding trades in the ledger.

import { addressOf } from "../core/address.js";
import { el, heading, link, notice, table } from "../core/dom.js";
import { may, partyName, session } from "../core/session.js";
import { dayInput, field, input, select, tick } from "../parts/field.js";
import { tradeName } from "../parts/mending.js";
import { search } from "../parts/search.js";
import { STANDINGS, identifier, standingBadges } from "../parts/values.js";

function row(trade) {
  return [
    [
      link(addressOf(`trades/${trade.number}`), tradeName(trade), "strong"),
      el("div", {}, identifier(trade) ?? el("span.blank", {}, "No UTI yet")),
    ],
    trade.trade_date,
    trade.buyer && partyName(trade.buyer),
    trade.seller && partyName(trade.seller),
    standingBadges(trade),
  ];
}

function render({ trades }, steps, filters) {
  if (trades.length > 0) {
    return el(
      "div.pages",
      {},
      table(
        "trades.stacked",
        "Trades",
        ["Trade", "Traded", "Buyer", "Seller", "Standing"],
        trades.map(row),
      ),
      steps,
    );
  }
  const isFiltered = Object.values(filters).some(Boolean);
  return notice(
    "plain",
    "No trade found",
    isFiltered
      ? "Give a UTI or an ID whole, or leave a filter out. A preview leaves nothing here."
      : "The ledger is empty.",
  );
}

export function ledgerScreen() {
  const standings = Object.entries(STANDINGS).map(([name, [, label]]) => [name, label]);
  const fields = {
    search: field("Search", input({ type: "search", placeholder: "UTI, ID or party" }), null, {
      look: "long",
    }),
    since: field("Traded from", dayInput()),
    until: field("Traded until", dayInput()),
    standing: field("Standing", select([["", "Any"], ...standings])),
    clones: field("Only clones: trades with equal terms", tick(), null, { look: "below" }),
  };
  const [main, clones] = [Object.values(fields).slice(0, -1), fields.clones];
  const layout = [
    main.map((one) => one.element),
    el("button.primary", {}, "Search"),
    clones.element,
  ];
  const { parts, download, show } = search({
    screen: "ledger",
    path: "v1/ledger",
    listed: "trades",
    fields,
    layout,
    render,
  });
  const top = heading(
    "Ledger",
    "Every trade, its UTI and where it stands.",
    link(addressOf("history"), "History", "button"),
    session.has_ledger &&
      may("mend") &&
      link(addressOf("import"), "Import earlier trades", "button"),
    download,
  );
  return { element: el("section.stack", {}, top, parts), show };
}
