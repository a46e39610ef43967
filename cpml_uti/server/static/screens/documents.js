// The card of the dropped documents. They are one run, in which later versions wait for earlier ones.

import { button, card, el, fill } from "../core/dom.js";
import { ask, formOf } from "../core/service.js";
import { schemeNamed, session } from "../core/session.js";
import { counted, joined, schemeLabel } from "../core/words.js";
import { leadingTo } from "../parts/advice.js";
import { GivenFiles } from "../parts/drop.js";
import { field, select } from "../parts/field.js";
import { checkSize } from "../parts/gather.js";
import { ownReferences } from "../parts/references.js";
import { Run } from "../parts/run.js";

const USES = { efet: "EFET, for EMIR", acer: "ACER, for REMIT" };

export function documentsCard(keep, removeCard) {
  const frame = card("Documents");
  const list = new GivenFiles((before) => {
    run.choices.dropThoseForTheRun();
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
  const references = ownReferences(() => run.preview({ takeFocus: true }));

  const run = new Run({
    frame,
    keep,
    async send(query) {
      const body = formOf({ files: list.files });
      checkSize(body);
      const own = { scheme: scheme.value, slot_id_from: references.patterns() };
      return ask("stamp/files", { query: { ...query, ...own }, body });
    },
    title({ records }) {
      const schemes = new Set(records.map((record) => record.scheme && schemeLabel(record.scheme)));
      const { length } = list.files;
      return joined(length === 1 ? list.files[0].name : counted(length, "file"), ...schemes);
    },
    noun: ({ records }) => (records.some(({ record }) => record) ? "record" : "document"),
    scheme: () => schemeNamed(scheme.value || session.scheme),
    isRecorded: () => true,
    steps: { scheme: leadingTo(scheme, "Choose the scheme"), slot_id_from: references.step },
    remove({ source, status }) {
      const file = status === "failed" && list.files.find(({ name }) => name === source);
      const ariaLabel = `Remove ${source} from the run`;
      return file && button("quiet.small", "Remove", () => list.remove(file), { ariaLabel });
    },
  });

  const removeAll = button("quiet", "Remove all", () => list.set([]));
  const top = el("div.card-head", el("h2", "Documents"), removeAll);
  fill(frame, top, el("div.beside", list, scheme), references, run);
  return { element: frame, list };
}
