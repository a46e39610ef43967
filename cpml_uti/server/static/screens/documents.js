// The card of the dropped documents. They are one run, in which later versions wait for earlier ones.

import { button, card, el, fill } from "../core/dom.js";
import { ask, formOf } from "../core/service.js";
import { schemeNamed, session } from "../core/session.js";
import { counted, joined, schemeLabel } from "../core/words.js";
import { leadingTo } from "../parts/advice.js";
import { GivenFiles, checkSize } from "../parts/drop.js";
import { field, select } from "../parts/field.js";
import { Run } from "../parts/run.js";

const USES = { efet: "EFET, for EMIR", acer: "ACER, for REMIT" };

export function documentsCard(keep, removeCard) {
  const frame = card("Documents");
  const list = new GivenFiles((before) => {
    if (list.files.length === 0) removeCard(frame);
    else run.preview({ takeFocus: list.files.length < before.length });
  });
  const onchange = () => {
    run.reset();
    run.preview();
  };
  const offered = { "": "As set up for each party", ...USES };
  const help = "A REMIT file always gets ACER's.";
  const scheme = field("Scheme", select(offered, { onchange }), { help });

  const run = new Run({
    frame,
    keep,
    async send(query) {
      const body = formOf({ files: list.files });
      checkSize(body);
      return ask("stamp/files", { query: { ...query, scheme: scheme.value }, body });
    },
    title({ records }) {
      const schemes = new Set(records.map((record) => record.scheme && schemeLabel(record.scheme)));
      const { length } = list.files;
      return joined(length === 1 ? list.files[0].name : counted(length, "file"), ...schemes);
    },
    noun: ({ records }) => (records.some(({ record }) => record) ? "record" : "document"),
    scheme: () => schemeNamed(scheme.value || session.scheme),
    isRecorded: () => true,
    steps: { scheme: leadingTo(scheme, "Choose the scheme", { ends: false }) },
    remove({ source, status }) {
      const file = status === "failed" && list.files.find(({ name }) => name === source);
      const ariaLabel = `Remove ${source} from the run`;
      return file && button("quiet.small", "Remove", () => list.remove(file), { ariaLabel });
    },
  });

  const removeAll = button("quiet", "Remove all", () => list.set([]));
  const top = el("div.card-head", el("h2", "Documents"), removeAll);
  fill(frame, top, el("div.beside", list, scheme), run);
  return { element: frame, list };
}
