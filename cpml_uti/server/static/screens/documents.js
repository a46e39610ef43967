// The card of the dropped documents. They are one run, in which later versions wait for earlier ones.

import { button, el, fill } from "../core/dom.js";
import { ask } from "../core/service.js";
import { schemeNamed, session } from "../core/session.js";
import { counted, joined, schemeLabel } from "../core/words.js";
import { added, checkSize, fileList } from "../parts/drop.js";
import { field, select } from "../parts/field.js";
import { Run } from "../parts/run.js";

const USES = { efet: "EFET, for EMIR", acer: "ACER, for REMIT" };

export function documentsCard(keep, removeCard) {
  let files = [];
  const list = el("div");
  const offered = [...new Set([session.scheme, ...Object.keys(USES)])].map((name) => [
    name,
    USES[name] ?? schemeLabel(name),
  ]);
  const onchange = () => {
    run.reset();
    run.preview();
  };
  const scheme = field("Scheme", select(offered, { onchange }), "A REMIT file always gets ACER's.");
  const element = el("section.card.stack", { ariaLabel: "Documents" });
  const card = { element, add: (more) => show(added(files, more)) };

  const run = new Run(
    {
      send(query) {
        checkSize(files);
        const listing = JSON.stringify(files.map((file) => [file.name, file.size]));
        return ask("page/documents", {
          query: { ...query, scheme: scheme.value },
          body: new Blob([listing, "\n", ...files]),
        });
      },
      title: ({ records }) =>
        joined(
          files.length === 1 ? files[0].name : counted(files.length, "file"),
          ...new Set(records.map((record) => record.scheme && schemeLabel(record.scheme))),
        ),
      noun: ({ records }) => (records.some(({ record }) => record) ? "record" : "document"),
      scheme: () => schemeNamed(scheme.value),
      isRecorded: () => true,
      steps: { scheme: () => ({ words: "Choose the scheme", act: () => scheme.control.focus() }) },
      remove({ source, status }) {
        const file = status === "failed" && files.find(({ name }) => name === source);
        return (
          file &&
          button("quiet.small.last", "Remove", () => remove(file), {
            ariaLabel: `Remove ${source} from the run`,
          })
        );
      },
    },
    element,
    keep,
  );

  function remove(file) {
    show(
      files.filter((one) => one !== file),
      { takeFocus: true },
    );
  }

  function show(chosen, options) {
    files = chosen;
    if (files.length === 0) return removeCard(card);
    fill(list, fileList(files, remove));
    run.preview(options);
  }

  const top = el(
    "div.card-head",
    {},
    el("h2", {}, "Documents"),
    button("quiet", "Remove all", () => show([])),
  );
  fill(element, top, el("div.beside", {}, list, scheme.element), run.element);
  return card;
}
