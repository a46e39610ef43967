// Documents or a spreadsheet: preview, issue, download.

import {
  Result, button, counted, el, notice, onFiles, onSubmit, schemeOptions, unsureField,
} from "./elements.js";
import { computedNotice, previewNotice, recordList, recordedNotice, tally } from "./records.js";
import { Failure, ask, snapshot } from "./service.js";

const TABLE = /\.(csv|tsv|txt|xls[xmb]?|ods)$/i;

function downloadButton({ label, name, base64 }, position) {
  return button(position === 0 ? "button.primary" : "button", label, () => {
    const text = atob(base64);
    const bytes = new Uint8Array(text.length).map((_, index) => text.charCodeAt(index));
    const href = URL.createObjectURL(new Blob([bytes], { type: "application/octet-stream" }));
    el("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  });
}

export function start(section, setup) {
  const form = section.querySelector("form");
  const inputs = form.elements;
  const result = new Result(section);
  const scheme = schemeOptions(inputs.scheme, setup.schemes);
  let copies = null;
  let isTable = false;
  form.querySelector(".more .grid").prepend(unsureField());

  const usesLedger = () => !isTable || (setup.has_ledger && scheme().is_numbered);
  const values = (...names) => names.map((name) => [name, inputs[name].value.trim()]);
  const lines = (name) => inputs[name].value.split("\n").map((line) => [name, line.trim()]);

  function showOptions() {
    const shown = {
      ".more": true,
      ".table-options": isTable,
      ".document-options": !isTable,
      ".sender, .unsure": usesLedger(),
    };
    for (const [selector, isShown] of Object.entries(shown)) {
      for (const part of form.querySelectorAll(selector)) part.hidden = !isShown;
    }
  }

  function send(files, isPreview) {
    const query = [["dry_run", isPreview], ...(usesLedger() ? values("if_unsure") : [])];
    if (!isTable) {
      const listing = JSON.stringify(files.map((file) => [file.name, file.size]));
      query.push(...values("with_xml"));
      return ask("page/documents", { query, body: new Blob([listing, "\n", ...files]) });
    }
    if (files.length > 1) throw Failure.of("Give one spreadsheet at a time, with no other files.");
    query.push(...values("date_order", "decimal_mark", "sheet", "encoding"));
    query.push(...lines("column"), ...lines("field"), ...(usesLedger() ? values("sender") : []));
    return ask(`page/table/${scheme().name}`, { query, body: files[0] });
  }

  async function run(isPreview) {
    const files = await copies;
    if (isTable && usesLedger() && !inputs.sender.value.trim()) {
      return [notice("info", "Give the sender", "The ledger counts numbers in the sender's book.")];
    }
    const answer = await send(files, isPreview);
    const noun = !isTable ? "document" : scheme().name === "ccg-event" ? "report" : "row";
    const { total, text } = tally(answer.counts, noun, isPreview);
    const left = total - answer.records.length;
    const blank = answer.blank_fields?.join(", ");
    return [
      headline(answer, text, total - (answer.counts.failed ?? 0), noun, isPreview),
      blank && notice("warning", "Blank in every row", `The table has no column for ${blank}.`),
      recordList(answer.records, isPreview),
      left > 0 && notice("plain", `${counted(left, noun)} not shown`, "The download has them all."),
    ];
  }

  function headline(answer, text, sound, noun, isPreview) {
    const downloads = answer.files.map(downloadButton);
    if (sound === 0) return notice("error", "No UTI, and nothing is recorded", text, ...downloads);
    if (!usesLedger()) return computedNotice(text, scheme(), ...downloads);
    if (!isPreview) return recordedNotice(text, !answer.counts.failed, ...downloads);
    const act = () => result.showIssued(form, () => run(false));
    return previewNotice(text, { label: `Issue for ${counted(sound, noun)}`, act });
  }

  function preview(options) {
    showOptions();
    // With no ledger in play a real run changes nothing either, and it gives the download.
    result.show(() => run(usesLedger()), options);
  }

  onFiles(section, (files) => {
    isTable = files.some((file) => TABLE.test(file.name));
    copies = snapshot(files, setup.max_size);
    preview();
  });
  onSubmit(form, () => copies && preview());
  form.addEventListener("input", ({ target }) => {
    if (target.matches("select")) preview({ takeFocus: false });
    else if (target !== inputs.files) result.clear();
  });
}
