// Downloading a counterparty's list of UTIs, which marks its trades as shared.

import { actions, button, el, form, notice } from "../core/dom.js";
import { ask, askForFile } from "../core/service.js";
import { partyName } from "../core/session.js";
import { counted, joined, schemeLabel } from "../core/words.js";
import { openDialog } from "./dialog.js";
import { save } from "./download.js";
import { dayInput, field, inLabelsOf, select, tick } from "./field.js";
import { Panel } from "./panel.js";

// With no party, it offers every counterparty's list.
export function shareDialog({ party, since: from, again: isAgain }, done) {
  const since = field(
    "Traded from",
    dayInput({ value: from ?? "" }),
    "If empty, the last 30 days.",
  );
  const format = field(
    "Format",
    select([
      ["xlsx", "Excel workbook"],
      ["csv", "CSV"],
    ]),
  );
  const again = field(
    "Also trades that were on an earlier list",
    tick({ checked: Boolean(isAgain) }),
    "Tick this if a download was lost.",
  );
  const tables = new Panel();
  const query = () => ({ since: since.value, again: again.value });
  let hasShared = false;

  function item({ counterparty, counterparty_name, scheme, trades }) {
    const result = new Panel();
    const name = counterparty_name ?? counterparty;
    const download = () =>
      result.show(
        async () => {
          hasShared = true;
          const file = await askForFile("v1/share", format.value, {
            query: { ...query(), party: counterparty, scheme },
            body: "",
          });
          if (!file)
            return notice(
              "plain",
              "Nothing new",
              "These trades are on an earlier list. Tick the box above to get them again.",
            );
          const saveIt = () => save(file.name, file.content);
          const [listed, failed] = ["Listed", "Failed"].map((what) =>
            Number(file.headers.get(`UTI-${what}`)),
          );
          saveIt();
          const left =
            failed > 0
              ? ` Left out, since the ledger has no real UTI: ${counted(failed, "trade")}.`
              : "";
          start.remove();
          return notice(
            failed ? "warning" : "good",
            `${counted(listed, "trade")} listed`,
            `Now send the file to ${name}.${left}`,
            button("", "Save it again", saveIt),
          );
        },
        { takeFocus: true },
      );
    const start = button("primary", "Download", download, {
      ariaLabel: `Download for ${name}, ${schemeLabel(scheme)}`,
    });
    const words = el(
      "div",
      {},
      el("b", {}, name),
      el("p.faint", {}, joined(counted(trades, "trade"), schemeLabel(scheme))),
    );
    return el("li.stack", {}, el("div.receipt", {}, words, start), result.element);
  }

  function list() {
    tables.show(async () => {
      const answer = await ask("v1/share", {
        query: { ...query(), party, dry_run: true },
        body: "",
      }).catch(inLabelsOf({ since }));
      if (answer.tables.length === 0)
        return notice(
          "plain",
          "Nothing new to list",
          "Choose an earlier day, or tick the box above.",
        );
      return el("ul.rows", {}, answer.tables.map(item));
    });
  }

  since.control.onchange = again.control.onchange = list;
  const dialog = openDialog(
    party ? `List for ${partyName(party)}` : "Lists for counterparties",
    el(
      "p.lead",
      {},
      "A list has your UTIs with their terms. Downloading it marks its trades as shared.",
    ),
    form("stack", list, el("div.grid.two", {}, since.element, format.element), again.element),
    tables.element,
    actions(button("", "Close", () => dialog.close())),
  );
  dialog.addEventListener("close", () => hasShared && done());
  list();
}
