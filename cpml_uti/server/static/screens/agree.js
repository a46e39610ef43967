// Taking in a counterparty's UTIs, and comparing them with ours.

import { addressOf } from "../core/address.js";
import { actions, badge, button, el, fill, form, heading, link, notice } from "../core/dom.js";
import { ask } from "../core/service.js";
import { may, partyCode, partyName, schemeNamed, session } from "../core/session.js";
import { joined, number } from "../core/words.js";
import { columnChooser, columnStep, readWith, surveyOf } from "../parts/columns.js";
import { dropZone, fileList, isTable } from "../parts/drop.js";
import { field, partyInput, schemeChoices, select } from "../parts/field.js";
import { findingList, withCauses } from "../parts/findings.js";
import { filteredList, ranked } from "../parts/listing.js";
import { tradeName } from "../parts/mending.js";
import { Panel } from "../parts/panel.js";
import { confirmReplacing } from "../parts/replacing.js";
import { tableOptions } from "../parts/table-options.js";
import { aboveEachOther, gist, identifier, keyFields } from "../parts/values.js";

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
const mayBeAccepted = ({ status, findings }) =>
  status === "disputed" && !findings.some(({ code }) => code === "we-generate");

function recordRow(record, steps) {
  const { status, uti, their_uti, trade, row } = record;
  const ours = record.former_uti ?? uti;
  const differs = ours && their_uti && ours !== their_uti;
  const name =
    joined(row && `Row ${row}`, record.record && `Record ${record.record}`, nameOf(record)) ||
    record.source;
  return el(
    "li.record",
    {},
    el(
      "div.line",
      {},
      badge(...(STATUSES[status] ?? ["plain", "Skipped"])),
      el("span.name", {}, trade ? link(addressOf(`trades/${trade}`), name) : name),
      !differs && identifier({ uti: their_uti }),
    ),
    differs && el("div", {}, aboveEachOther(["Ours", ours], ["Theirs", their_uti])),
    findingList(withCauses(record), { steps, record }),
    keyFields(record, { summary: joined("Their terms", ...gist(record.key)) }),
  );
}

export function agreeScreen() {
  let [file, chooser] = [null, null];
  const party = field(
    "Counterparty",
    partyInput({ required: true, oninput: () => result.clear() }),
    "Who sent the list: a name or a code in the party list.",
  );
  const schemes = schemeChoices(session.schemes.filter((one) => one.is_numbered));
  const scheme = field(
    "Scheme",
    select([["", "As the list shows"], ...schemes], { onchange: () => survey() }),
  );
  const options = tableOptions((hasOtherHeaders) => (hasOtherHeaders ? survey() : result.clear()));
  const steps = {
    ...options.steps,
    column: columnStep(() => chooser),
    party: () => ({
      words: "Change the counterparty",
      act: () => party.control.focus(),
      ends: true,
    }),
    scheme: () => ({ words: "Choose the scheme", act: () => scheme.control.focus(), ends: true }),
    accept: () => ({
      words: may("mend") ? "press “Accept their UTIs”" : "ask a colleague with the role “mend”",
    }),
  };
  const [result, columns, list] = [new Panel(steps), new Panel(options.steps), el("div")];
  const setUp = el(
    "details.set-up",
    { hidden: true },
    el("summary", {}, "Columns and options"),
    el("div.stack", {}, options.element, columns.element),
  );

  function survey() {
    chooser = null;
    result.clear();
    setUp.hidden = !(file && isTable(file));
    if (setUp.hidden) return null;
    const { name, fields } = schemeNamed(scheme.value || session.scheme);
    return columns.show(async (isCurrent) => {
      const answer = await surveyOf(file, name, {
        ...options.query(),
        also: REFERENCES.map((one) => one.name),
      });
      options.offerSheets(answer.sheets);
      if (answer.findings.length > 0 || !isCurrent())
        return findingList(answer.findings, { steps });
      const offered = [...REFERENCES, ...fields.filter((one) => one.name !== "trade_id")].map(
        (one) => ({ ...one, required: false }),
      );
      chooser = columnChooser(offered, answer, () => result.clear());
      return chooser.element;
    });
  }

  function send(query) {
    const own = {
      party: partyCode(party.value),
      name: file.name,
      scheme: scheme.value,
      column: chooser?.columns(),
    };
    return ask("v1/agree", { query: { ...query, ...own, ...options.query() }, body: file });
  }

  function shown({ records }, isPreview, accept) {
    const count = (status) => records.filter((record) => record.status === status).length;
    const statuses = Object.keys(STATUSES);
    const text = `${
      statuses
        .filter(count)
        .map((status) => `${number(count(status))} ${STATUSES[status][1].toLowerCase()}`)
        .join(", ") || "The file has no trade"
    }.`;
    const buttons = [
      ["agreed", "adopted", "disputed"].some(count) &&
        button("primary", "Record this", () => record(records, accept)),
      !accept &&
        may("mend") &&
        records.some(mayBeAccepted) &&
        button("", "Accept their UTIs", () => preview(true)),
      accept && button("", "Keep our UTIs", () => preview(false)),
    ];
    const groups = statuses.map((status) => ({
      label: STATUSES[status][1],
      tone: STATUSES[status][0],
      test: (one) => one.status === status,
    }));
    const isClean = !["failed", "disputed", "unknown"].some(count);
    return [
      isPreview
        ? notice("info", "Preview: nothing is recorded", text, buttons)
        : notice(
            isClean ? "good" : "warning",
            "Recorded in the ledger",
            text,
            link(addressOf("todo"), "Back to To do", "button"),
          ),
      readWith([
        `Counterparty: ${partyName(partyCode(party.value))}`,
        ...(accept ? ["Their UTIs replace ours"] : []),
        ...options.chosen(),
        ...(chooser?.chosen() ?? []),
      ]),
      filteredList(
        ranked(records, ({ status }) => statuses.indexOf(status)),
        groups,
        (one) => recordRow(one, steps),
      ),
    ];
  }

  async function record(records, accept) {
    const replaced = records.filter(({ status, former_uti }) => status === "adopted" && former_uti);
    if (replaced.length > 0 && !(await confirmReplacing(replaced, nameOf))) return;
    result.show(async () => shown(await send({ accept }), false, accept));
  }

  function preview(accept = false) {
    if (!party.demand("Say who sent the list.")) return party.control.focus();
    if (!file) return zone.querySelector("input").focus();
    result.show(async () => shown(await send({ accept, dry_run: true }), true, accept), {
      takeFocus: true,
    });
  }

  async function take([chosen]) {
    file = chosen;
    options.reset();
    fill(list, file && fileList([file], () => take([])));
    await survey();
    if (file) preview();
  }

  const zone = dropZone(
    "Drop their list here",
    "A spreadsheet with their UTIs, or one of their stamped documents",
    take,
    { multiple: false },
  );
  const frame = form(
    "card.stack",
    () => preview(),
    el("div.grid.two", {}, party.element, scheme.element),
    zone,
    list,
    setUp,
    actions(el("button", {}, "Preview")),
  );
  const lead =
    "Compare a counterparty's UTIs with yours. A trade that awaits its UTI takes theirs.";
  return {
    element: el("section.stack", {}, heading("Take in a list", lead), frame, result.element),
    show({ query }) {
      if (!query.party || query.party === partyCode(party.value)) return;
      party.value =
        partyCode(partyName(query.party)) === query.party ? partyName(query.party) : query.party;
      take([]);
    },
  };
}
