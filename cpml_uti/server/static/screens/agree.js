// Taking in a counterparty's UTIs, and comparing them with ours.

import { addressOf } from "../core/address.js";
import { actions, badge, button, el, folded, form, heading, link, notice } from "../core/dom.js";
import { ask } from "../core/service.js";
import {
  may,
  numberedSchemes,
  partyCode,
  partyName,
  schemeNamed,
  session,
} from "../core/session.js";
import { joined } from "../core/words.js";
import { leadingTo } from "../parts/advice.js";
import { columnChooser, readWith } from "../parts/columns.js";
import { isTable, oneFile } from "../parts/drop.js";
import { field, partyInput, schemeField } from "../parts/field.js";
import { findingsOf, hasFinding } from "../parts/findings.js";
import { groupCounts, listByStatus, recordItem, statusGroups } from "../parts/listing.js";
import { Panel } from "../parts/panel.js";
import { confirmReplacing } from "../parts/replacing.js";
import { previewNotice } from "../parts/run.js";
import { tableOptions } from "../parts/table-options.js";
import { identifier, keyFields, oursAndTheirs, tradeName } from "../parts/values.js";

const LEAD = "Compare a counterparty's UTIs with yours. A trade that awaits its UTI takes theirs.";
const STATUSES = {
  failed: ["error", "Failed"],
  disputed: ["error", "Disputed"],
  unknown: ["warning", "Not our trade"],
  adopted: ["good", "Adopted"],
  agreed: ["good", "Agreed"],
};
const REFERENCES = [
  { name: "receiver_reference", help: "Your own ID of the trade, if they give it." },
  { name: "sender_reference", help: "Their ID of the trade." },
];

const nameOf = (record) => (record.trade ? tradeName(record) : record.their_trade_id);
const mayBeAccepted = (record) =>
  record.status === "disputed" && !hasFinding(record, "we-generate");

function item(record, steps) {
  const { status, uti, their_uti, trade, row, source } = record;
  const ours = record.former_uti ?? uti;
  const differs = ours && their_uti && ours !== their_uti;
  const place = joined(row && `Row ${row}`, record.record && `Record ${record.record}`);
  const name = joined(place, nameOf(record)) || source;
  return recordItem(
    badge(...(STATUSES[status] ?? ["plain", "Skipped"])),
    trade ? link(addressOf(`trades/${trade}`), name) : name,
    !differs && identifier({ uti: their_uti }),
    differs && el("div", oursAndTheirs(ours, their_uti)),
    findingsOf(record, steps),
    keyFields(record, "Their terms"),
  );
}

export function agreeScreen() {
  const changed = () => result.clear();
  const party = field(
    "Counterparty",
    partyInput({ name: "party", required: true, oninput: changed }),
    {
      help: "Who sent the list: a name or a code in the party list.",
    },
  );
  const scheme = schemeField(numberedSchemes(), { blank: "As the list shows", onchange: reread });
  const hint = "A spreadsheet with their UTIs, or one of their stamped documents";
  const list = oneFile("Drop their list here", hint, async () => {
    options.reset();
    await reread();
    if (list.file()) preview();
  });
  const options = tableOptions(reread, changed);
  const columns = columnChooser(options, changed);
  const toAccept = may("mend")
    ? "press “Accept their UTIs”"
    : "ask a colleague with the role “mend”";
  const result = new Panel({
    ...options.steps,
    column: columns.step,
    party: leadingTo(party, "Change the counterparty"),
    scheme: leadingTo(scheme, "Choose the scheme"),
    accept: () => ({ words: toAccept }),
  });
  const setUp = folded("Columns and options", options, columns);
  setUp.hidden = true;

  function reread() {
    result.clear();
    const table = list.file() && isTable(list.file()) && list.file();
    setUp.hidden = !table;
    const { name, fields } = schemeNamed(scheme.value || session.scheme);
    const terms = fields.filter((one) => one.name !== "trade_id");
    const offered = [...REFERENCES, ...terms].map((one) => ({ ...one, required: false }));
    const also = REFERENCES.map((one) => one.name);
    return columns.load(table, name, offered, also);
  }

  function headline(records, accept, isPreview) {
    const has = (...statuses) => records.some(({ status }) => statuses.includes(status));
    const text = `${groupCounts(statusGroups(records, STATUSES)) || "The file has no trade"}.`;
    if (!isPreview) {
      const back = link(addressOf("todo"), "Back to To do", "button");
      const tone = has("failed", "disputed", "unknown") ? "warning" : "good";
      return notice(tone, "Recorded in the ledger", text, back);
    }
    const mayRecord = has("agreed", "adopted", "disputed");
    const mayAccept = !accept && may("mend") && records.some(mayBeAccepted);
    return previewNotice(
      text,
      mayRecord && button("primary", "Record this", () => record(records, accept)),
      mayAccept && button("", "Accept their UTIs", () => preview(true)),
      accept && button("", "Keep our UTIs", () => preview(false)),
    );
  }

  async function send(accept, dry_run, state) {
    const [body, code] = [list.file(), partyCode(party.value)];
    const own = { party: code, name: body.name, scheme: scheme.value, column: columns.columns() };
    const query = { accept, dry_run, state, ...own, ...options.query() };
    const { records } = await ask("agree", { query, body });
    const stated = [`Counterparty: ${partyName(code)}`, accept && "Their UTIs replace ours"];
    return [
      headline(records, accept, dry_run),
      readWith(stated, options.chosen(), columns.chosen()),
      listByStatus(records, STATUSES, (one) => item(one, result.steps)),
    ];
  }

  async function record(records, accept) {
    const replaced = records.filter(({ status, former_uti }) => status === "adopted" && former_uti);
    const { state } = records.find((one) => one.trade);
    if (await confirmReplacing(replaced, nameOf)) result.show(() => send(accept, false, state));
  }

  function preview(accept = false) {
    if (!party.demand("Say who sent the list.")) return party.control.focus();
    if (!list.file()) return list.focus();
    result.show(() => send(accept, true), { takeFocus: true });
  }

  const controls = [el("div.grid.two", party, scheme), list.parts, setUp];
  const frame = form("card.stack", preview, controls, actions(el("button", "Preview")));
  return {
    content: [heading("Take in a list", LEAD), frame, result],
    show({ query }) {
      if (!query.party || query.party === partyCode(party.value)) return;
      const name = partyName(query.party);
      party.value = partyCode(name) === query.party ? name : query.party;
      list.clear();
    },
  };
}
