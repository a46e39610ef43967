// Downloading a counterparty's list of UTIs, which marks its trades as shared.

import { actions, button, el, form, notice } from "../core/dom.js";
import { ask, askForFile } from "../core/service.js";
import { partyName } from "../core/session.js";
import { counted, joined, schemeLabel } from "../core/words.js";
import { closeButton, openDialog } from "./dialog.js";
import { save } from "./download.js";
import { dayInput, field, select, tick } from "./field.js";
import { Panel } from "./panel.js";

const LEAD = "A list has your UTIs with their terms. Downloading it marks its trades as shared.";
const LISTED_BEFORE = "These trades are on an earlier list. Tick the box above to get them again.";
const NONE_TO_LIST = "To get trades that were listed before, tick the box above.";

function savedNotice({ name, content, headers }, party) {
  const [listed, failed] = ["UTI-Listed", "UTI-Failed"].map((one) => Number(headers.get(one)));
  const left =
    failed &&
    ` Left out, since the ledger has no real UTI or no right terms: ${counted(failed, "trade")}.`;
  const again = button("", "Save it again", () => save(name, content));
  const title = `${counted(listed, "trade")} listed`;
  return notice(
    failed ? "warning" : "good",
    title,
    [`Now send the file to ${party}.`, left],
    again,
  );
}

// With no party, it offers every counterparty's list.
export function shareDialog({ party, again: checked }, done) {
  const since = field("Traded from", dayInput({ name: "since", onchange: list }), {
    help: "If empty, any day.",
  });
  const format = field("Format", select({ xlsx: "Excel workbook", csv: "CSV" }));
  const again = field(
    "Also trades that were on an earlier list",
    tick({ checked, onchange: list }),
    {
      help: "Tick this if a download was lost.",
    },
  );
  const tables = new Panel();
  const request = (more) => ({
    query: { since: since.value, again: again.value, ...more },
    body: "",
  });
  let hasShared = false;

  function item({ counterparty, counterparty_name, scheme, sender, trades }) {
    const result = new Panel();
    const name = counterparty_name ?? counterparty;
    async function download() {
      hasShared = true;
      const file = await askForFile(
        "share",
        format.value,
        request({ party: counterparty, scheme, sender }),
      );
      if (!file) return notice("plain", "Nothing new", LISTED_BEFORE);
      save(file.name, file.content);
      start.remove();
      return savedNotice(file, name);
    }
    const start = button("primary", "Download", () => result.show(download, { takeFocus: true }));
    start.ariaLabel = `Download for ${name}, ${schemeLabel(scheme)}`;
    const from = `from ${partyName(sender)}`;
    const size = el("p.faint", joined(counted(trades, "trade"), schemeLabel(scheme), from));
    return el("li.stack", el("div.receipt", el("div", el("b", name), size), start), result);
  }

  function list() {
    tables.show(async () => {
      const answer = await ask("share", request({ party, dry_run: true }));
      if (answer.tables.length === 0) return notice("plain", "Nothing new to list", NONE_TO_LIST);
      return el("ul.rows", answer.tables.map(item));
    });
  }

  const title = party ? `List for ${partyName(party)}` : "Lists for counterparties";
  const frame = form("stack", list, el("div.grid.two", since, format), again);
  const dialog = openDialog(
    title,
    el("p.lead", LEAD),
    frame,
    tables,
    actions(closeButton("Close")),
  );
  dialog.addEventListener("close", () => hasShared && done());
  list();
}
