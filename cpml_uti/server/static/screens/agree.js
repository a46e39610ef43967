// Taking in a counterparty's UTIs, and comparing them with ours.

import { addressOf } from "../core/address.js";
import { actions, badge, button, el, folded, form, heading, link, notice } from "../core/dom.js";
import { ask } from "../core/service.js";
import { may, numberedSchemes, partyCode, partyName, session } from "../core/session.js";
import { joined } from "../core/words.js";
import { allowingAll, leadingTo } from "../parts/advice.js";
import { CHANGED_MEANWHILE } from "../parts/change.js";
import { isTable, oneFile } from "../parts/drop.js";
import { field, partyInput, schemeField } from "../parts/field.js";
import { findingsOf, hasFinding } from "../parts/findings.js";
import { isWarned, listByStatus, recordItem, statusTally } from "../parts/listing.js";
import { Panel } from "../parts/panel.js";
import { confirmReplacing } from "../parts/replacing.js";
import { previewNotice } from "../parts/run.js";
import { TableReading, readWith } from "../parts/table-reading.js";
import { identifier, keyFields, oursAndTheirs, tradeName } from "../parts/values.js";

const LEAD = "Compare a counterparty's UTIs with yours. A trade that awaits its UTI takes theirs.";
const STATUSES = {
  failed: ["error", "Failed"],
  disputed: ["error", "Disputed"],
  unknown: ["warning", "Not our trade"],
  adopted: ["good", "Adopted"],
  agreed: ["good", "Agreed"],
  skipped: ["plain", "Skipped"],
};
const REFERENCES = [
  { name: "receiver_reference", help: "Your own ID of the trade, if they give it." },
  { name: "sender_reference", help: "Their ID of the trade." },
];

const nameOf = (record) => (record.trade ? tradeName(record) : record.their_trade_id);
const mayBeAccepted = (record) =>
  record.status === "disputed" &&
  !["we-generate", "terms-differ"].some((code) => hasFinding(record, code));

function item(record, steps) {
  const { status, uti, their_uti, trade, row, source } = record;
  const ours = record.former_uti ?? uti;
  const differs = ours && their_uti && ours !== their_uti;
  const place = joined(row && `Row ${row}`, record.record && `Record ${record.record}`);
  const name = joined(place, nameOf(record)) || source;
  return recordItem(
    badge(...STATUSES[status]),
    trade ? link(addressOf(`trades/${trade}`), name) : name,
    !differs && identifier({ uti: their_uti }),
    differs && el("div", oursAndTheirs(ours, their_uti)),
    findingsOf(record, steps),
    keyFields(record, "Their terms"),
  );
}

export function agreeScreen() {
  const allowing = allowingAll(() => preview());
  const changed = () => (allowing.clear(), result.clear());
  const party = field(
    "Counterparty",
    partyInput({ name: "party", required: true, oninput: partyChanged }),
    {
      help: "Who sent the list: a name or a code in the party list.",
    },
  );
  const scheme = schemeField(numberedSchemes(), { blank: "As the list shows", onchange: reread });
  const hint = "A spreadsheet with their UTIs, or one of their stamped documents";
  const list = oneFile("Drop their list here", hint, async () => {
    await reread();
    if (list.file()) preview();
  });
  const columns = new TableReading(changed, { again: () => preview(), party: () => party.value });
  const toAccept = may("mend")
    ? "press “Accept their UTIs”"
    : "ask a colleague with the role “mend” to accept their UTIs";
  const result = new Panel({
    ...columns.steps,
    allow: allowing.step,
    party: leadingTo(party, "Change the counterparty"),
    scheme: leadingTo(scheme, "Choose the scheme"),
    accept: () => ({ words: toAccept }),
  });
  const setUp = folded("Columns and options", columns);
  setUp.hidden = true;

  const theirLayout = () =>
    session.parties.find(({ code }) => code === partyCode(party.value))?.layout;
  let layout = null;

  function partyChanged() {
    if ((theirLayout() ?? null) === (layout ?? null)) changed();
    else reread();
  }

  function reread() {
    changed();
    const table = list.file() && isTable(list.file()) && list.file();
    setUp.hidden = !table;
    const isTerm = ({ name }) => name !== "trade_id" && name !== "sender";
    const describe = (fields) =>
      [...REFERENCES, ...fields.filter(isTerm)].map((one) => ({ ...one, required: false }));
    const also = REFERENCES.map((one) => one.name);
    layout = theirLayout();
    return columns.load(table, scheme.value || session.scheme, { describe, also, layout });
  }

  function headline(records, accept, isPreview) {
    const has = (...statuses) => records.some(({ status }) => statuses.includes(status));
    const text = statusTally({ records }, STATUSES) || "The file has no trade.";
    const mayRecord = has("agreed", "adopted", "disputed");
    if (!mayRecord) return notice("warning", "Nothing to record", text);
    if (!isPreview) {
      const back = link(addressOf("todo"), "Back to To do", "button");
      const tone =
        has("failed", "disputed", "unknown") || records.some(isWarned) ? "warning" : "good";
      return notice(tone, "Recorded in the ledger", text, back);
    }
    const mayAccept = !accept && may("mend") && records.some(mayBeAccepted);
    return previewNotice(
      text,
      button("primary", "Record this", () => record(records, accept)),
      mayAccept && button("", "Accept their UTIs", () => preview(true)),
      accept && button("", "Keep our UTIs", () => preview(false)),
    );
  }

  async function send(accept, dry_run, state) {
    const [body, code] = [list.file(), partyCode(party.value)];
    const own = { party: code, name: body.name, scheme: scheme.value, allow: allowing.codes };
    const query = { accept, dry_run, state, ...own, ...columns.query() };
    const { records } = await ask("agree", { query, body });
    const stated = [`Counterparty: ${partyName(code)}`, accept && "Their UTIs replace ours"];
    return [
      headline(records, accept, dry_run),
      readWith(stated, columns.chosen(), allowing.chosen()),
      listByStatus({ records }, STATUSES, (one) => item(one, result.steps)),
    ];
  }

  async function record(records, accept) {
    const replaced = records.filter(({ status, former_uti }) => status === "adopted" && former_uti);
    const { state } = records.find((one) => one.trade);
    const previewAgain = async (failure) => {
      if (failure.status !== 409) throw failure;
      return [notice(...CHANGED_MEANWHILE), await send(accept, true)];
    };
    if (await confirmReplacing(replaced, nameOf))
      result.show(() => send(accept, false, state).catch(previewAgain), { takeFocus: true });
  }

  function preview(accept = false) {
    if (!party.demand("Say who sent the list.")) return party.control.focus();
    if (!list.file()) return list.focus();
    if (columns.markUnanswered()) return;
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
