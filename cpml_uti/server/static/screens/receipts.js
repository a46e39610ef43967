// The card of a repository's receipts: XML files together, or one table of a portal's.

import { addressOf } from "../core/address.js";
import { actions, badge, button, card, el, fill, folded, form, link, notice } from "../core/dom.js";
import { ask, formOf } from "../core/service.js";
import { partyName } from "../core/session.js";
import { joined } from "../core/words.js";
import { askForText } from "../parts/dialog.js";
import { GivenFiles, isTable } from "../parts/drop.js";
import { findingList } from "../parts/findings.js";
import { checkSize } from "../parts/gather.js";
import { listByStatus, recordItem, statusTally } from "../parts/listing.js";
import { Panel } from "../parts/panel.js";
import { previewNotice, whileLocked } from "../parts/run.js";
import { TableReading, readWith } from "../parts/table-reading.js";
import { PROGRESS, identifier } from "../parts/values.js";

const { rejected, unpaired, ...others } = PROGRESS;
const STATUSES = {
  failed: ["error", "Failed"],
  rejected,
  unpaired,
  unknown: ["warning", "Not our trade"],
  ...others,
  skipped: ["plain", "Skipped"],
};
const NEEDED = ["uti", "status"];

function item(record, steps) {
  const { status, trade, trade_id, regime, sender, source, line } = record;
  const place = joined(regime?.toUpperCase(), partyName(sender), source, line && `line ${line}`);
  const name = trade_id ?? (trade ? `No. ${trade}` : source);
  return recordItem(
    badge(...STATUSES[status]),
    trade ? link(addressOf(`trades/${trade}`), name) : name,
    identifier(record),
    place !== name && el("p.faint", place),
    findingList(record.findings, { steps, record: { ...record, row: line } }),
  );
}

// With `asTrades`, it is the card of one table, which that function takes for a table of trades.
export function receiptsCard(removeCard, asTrades) {
  const frame = card("Receipts");
  let ourName = "";
  const table = new TableReading(() => result.clear(), { again: preview });
  const list = new GivenFiles(async ({ length }) => {
    const [first] = list.files;
    ourName = "";
    if (!first) return removeCard(frame);
    const describe = (all) => all.map((one) => ({ ...one, required: NEEDED.includes(one.name) }));
    if (isTable(first)) await table.load(first, "receipts", { describe });
    setUp.open = !NEEDED.every((name) => table.has(name));
    if (!(isTable(first) && setUp.open)) preview({ takeFocus: list.files.length < length });
  });
  const named = (name) => ((ourName = name), preview());
  const askForName = () => askForText("Which file is it about?", "Our name for it", named);
  const result = new Panel({
    ...table.steps,
    for: () => ({ verb: "press", words: "Name our file…", act: askForName, ends: true }),
  });

  function headline(answer, isPreview) {
    const text = statusTally(answer, STATUSES) || "The report is empty.";
    const has = (...statuses) => statuses.some((status) => answer.counts[status]);
    if (has("failed") && Object.keys(answer.counts).length === 1)
      return notice("error", "No receipt could be read, and nothing is recorded", text);
    const record = () => result.show(() => whileLocked(frame, send(false)), { takeFocus: true });
    if (isPreview) return previewNotice(text, button("primary", "Take them in", record));
    const onward = link(addressOf("todo"), "Open To do", "button");
    if (has("failed", "rejected", "unpaired", "unknown") || answer.warned > 0)
      return notice("warning", "Taken in, and some need a person", text, onward);
    return notice(has("accepted", "paired") ? "good" : "plain", "Taken in", text);
  }

  async function send(dry_run) {
    const body = formOf({ files: list.files });
    checkSize(body);
    const query = { dry_run, for: ourName, ...table.query() };
    const answer = await ask("track/files", { query, body });
    return [
      headline(answer, dry_run),
      readWith(table.chosen(), ourName && `About our file ${ourName}`),
      listByStatus(answer, STATUSES, (one) => item(one, result.steps)),
    ];
  }

  function preview(options) {
    if (table.markUnanswered()) return;
    setUp.open = false;
    result.show(() => send(true), options);
  }

  const start = actions(el("button.primary", "Preview"));
  const setUp = folded("Columns and options", form("stack", preview, table, start));
  setUp.hidden = !asTrades;
  const other = asTrades && button("quiet", "These are trades", asTrades);
  const remove = button("quiet", asTrades ? "Remove" : "Remove all", () => list.set([]));
  const top = el("div.card-head", el("h2", "Receipts"), actions(other, remove));
  fill(frame, top, list, setUp, result);
  return { element: frame, list };
}
