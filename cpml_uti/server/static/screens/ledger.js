// Finding trades in the ledger.

import { addressOf } from "../core/address.js";
import { el, link, notice, table } from "../core/dom.js";
import { may, partyName, session } from "../core/session.js";
import { dayInput, field, input, select, tick } from "../parts/field.js";
import { searchScreen } from "../parts/search.js";
import { STANDINGS, identifier, standingBadges, tradeName } from "../parts/values.js";

const HEADERS = ["Trade", "Traded", "Buyer", "Seller", "Standing"];
const IF_NONE = "Give a UTI or an ID whole, or leave a filter out. A preview leaves nothing here.";

function row(trade) {
  const name = link(addressOf(`trades/${trade.number}`), tradeName(trade), "strong");
  const uti = el("div", identifier(trade) ?? el("span.blank", "No UTI yet"));
  const parties = [trade.buyer, trade.seller].map(partyName);
  return [[name, uti], trade.trade_date, ...parties, standingBadges(trade)];
}

function render({ trades }, pager, filters) {
  if (trades.length > 0)
    return el("div.pages", table("trades.stacked", "Trades", HEADERS, trades.map(row)), pager);
  const isFiltered = Object.values(filters).some(Boolean);
  return notice("plain", "No trade found", isFiltered ? IF_NONE : "The ledger is empty.");
}

export function ledgerScreen() {
  const standings = Object.entries(STANDINGS).map(([name, [, label]]) => [name, label]);
  const search = input({ type: "search", placeholder: "UTI, ID or party" });
  const mayImport = session.has_ledger && may("mend");
  return searchScreen({
    screen: "ledger",
    title: "Ledger",
    lead: "Every trade, its UTI and where it stands.",
    links: [
      link(addressOf("history"), "History", "button"),
      mayImport && link(addressOf("import"), "Import earlier trades", "button"),
    ],
    path: "ledger",
    listed: "trades",
    fields: {
      search: field("Search", search, { look: "long" }),
      since: field("Traded from", dayInput()),
      until: field("Traded until", dayInput()),
      standing: field("Standing", select([["", "Any"], ...standings])),
      clones: field("Only clones: trades with equal terms", tick(), { look: "below" }),
    },
    render,
  });
}
