// The party list: each counterparty's codes, and how we deal with it.

import { go } from "../core/address.js";
import { button, code, el, form, heading, notice, table } from "../core/dom.js";
import { ask } from "../core/service.js";
import { may, session } from "../core/session.js";
import { joined, label } from "../core/words.js";
import { field, input } from "../parts/field.js";
import { Panel } from "../parts/panel.js";
import { PARTY_WORDS, partyDialog } from "../parts/party.js";

const LEAD = "Each party's codes, and how you deal with it. A change counts from the next file on.";
const MOST = 200;

function row(party, correct) {
  const codes = [party.lei, party.acer_code, ...party.codes].filter(Boolean);
  const dealings = Object.entries(PARTY_WORDS).map(
    ([name, words]) =>
      party[name] && el("div", el("small", `${label(name)}: `), words[party[name]] ?? party[name]),
  );
  const ariaLabel = `Correct ${party.name || codes[0]}`;
  const change = correct && button("small", "Correct…", () => correct(party), { ariaLabel });
  return [
    party.name ? el("b", party.name) : el("span.blank", "No name"),
    codes.map((one) => el("div", code(one))),
    el(
      "div.receipt",
      el("div", dealings.some(Boolean) ? dealings : el("span.blank", "None stated")),
      change,
    ),
  ];
}

export function partiesScreen() {
  const panel = new Panel();
  const search = field("Search", input({ type: "search", placeholder: "Name or code" }));
  const mayChange = session.has_ledger && may("mend");
  let [query, choices] = [{}, null];

  function load(options) {
    return panel.show(async () => {
      const answer = await ask("parties", { query: { ...query, limit: MOST } });
      ({ choices } = answer);
      if (answer.parties.length === 0) return notice("plain", "No party found");
      const rows = answer.parties.map((party) => row(party, mayChange && open));
      const more = answer.more && `The first ${MOST}. Search to find the others.`;
      const said = joined(
        more,
        !may("mend") && "A colleague with the role “mend” can change them.",
      );
      const list = table("trades.parties.stacked", "Parties", ["Name", "Codes", "Dealings"], rows);
      return el("div.pages", list, said && el("div.pager", said));
    }, options);
  }

  const open = (was) => choices && partyDialog(was, choices, () => load({ takeFocus: true }));
  const add = mayChange && button("primary", "Add a counterparty…", () => open(null));
  const submit = () => go("parties", { search: search.value });
  const frame = form("card.filters.single", submit, search, el("button", "Search"));
  return {
    content: [heading("Parties", LEAD, add), frame, panel],
    show(address) {
      query = { search: (search.value = address.query.search ?? "") };
      return load();
    },
  };
}
