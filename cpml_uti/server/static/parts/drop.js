// Taking files, by dropping or choosing, and listing them.

import { button, el, fill } from "../core/dom.js";
import { Failure } from "../core/service.js";
import { session } from "../core/session.js";
import { counted, number } from "../core/words.js";

const LISTED_OPENLY = 6;
const MOST_LISTED = 200;
const takers = new WeakMap();
const successors = new WeakSet();

export const isTable = ({ name }) => /\.(csv|tsv|txt|xls[xmb]?|ods)$/i.test(name);

// As the command reads a folder: the order decides the clones' numbers.
export const byName = (one, other) => (one.name > other.name) - (one.name < other.name);

// A copy, so that what is issued is what was previewed even if the file changes meanwhile.
async function copied(file, name = file.name) {
  try {
    return new File([await file.arrayBuffer()], name);
  } catch {
    throw Failure.of(`${name} cannot be read. Close it in other programs, and add it again.`);
  }
}

async function filesUnder(entry) {
  if (entry.isFile)
    return [[await new Promise((...ends) => entry.file(...ends)), entry.fullPath.slice(1)]];
  const [reader, found] = [entry.createReader(), []];
  for (let more; (more = await new Promise((...ends) => reader.readEntries(...ends))).length > 0;) {
    const wanted = more.filter(
      ({ isFile, name }) => !name.startsWith(".") && (!isFile || /\.xml$/i.test(name)),
    );
    for (const one of wanted) found.push(...(await filesUnder(one)));
  }
  return found;
}

async function dropped(transfer) {
  const items = [...transfer.items].filter(({ kind }) => kind === "file");
  const each = items.map((item) => [item.webkitGetAsEntry(), item.getAsFile()]);
  const found = await Promise.all(
    each.map(([entry, file]) => (entry?.isDirectory ? filesUnder(entry) : [[file]])),
  );
  return found.flat();
}

export function checkSize(files) {
  if (files.reduce((sum, file) => sum + file.size, 0) <= session.max_size) return;
  const limit = `${number(session.max_size)} bytes`;
  throw Failure.of(
    `That is over the service's limit of ${limit}. Send less at a time, or ask the administrator to raise it.`,
  );
}

export function dropZone(title, hint, take, { multiple = true, takesZip = false } = {}) {
  const fault = el("p.fault", { role: "alert" });
  async function accept(finding) {
    fill(fault);
    try {
      const named = await finding;
      if (named.length === 0) throw Failure.of("That folder has no XML file in it.");
      if (named.length > 1 && !multiple) throw Failure.of("Give one file at a time.");
      if (!takesZip && named.some(([file]) => /\.zip$/i.test(file.name))) {
        throw Failure.of("Only the screen Files reads a zip file. Unpack it first.");
      }
      checkSize(named.map(([file]) => file));
      take((await Promise.all(named.map((one) => copied(...one)))).sort(byName));
    } catch (problem) {
      fill(fault, problem.message);
    }
  }
  const onchange = async () => {
    if (chooser.files.length > 0) await accept([...chooser.files].map((file) => [file]));
    chooser.value = ""; // or choosing the same file again, once mended, would do nothing
  };
  const chooser = el("input.unseen", { type: "file", multiple, onchange });
  const choose = el("u", {}, multiple ? "choose files" : "choose a file");
  const zone = el(
    "label.drop",
    {},
    chooser,
    el("strong", {}, `${title}, or `, choose),
    el("small", {}, hint),
  );
  takers.set(zone, accept);
  return el("div.drop-zone", {}, zone, fault);
}

// A file takes the place of one with its name, which is how a mended file comes back.
export function added(files, more) {
  const names = new Set(more.map(({ name }) => name));
  for (const file of more) if (files.some(({ name }) => name === file.name)) successors.add(file);
  return [...files.filter(({ name }) => !names.has(name)), ...more].sort(byName);
}

export function fileList(files, remove) {
  const item = (file) =>
    el(
      "li",
      {},
      el("span", {}, file.name),
      button("quiet", "×", () => remove(file), { ariaLabel: `Remove ${file.name}` }),
    );
  const list = el("ul.files", { ariaLabel: "Files" }, files.slice(0, MOST_LISTED).map(item));
  const again = files.filter((file) => successors.has(file)).map(({ name }) => name);
  const which = again.length > LISTED_OPENLY ? counted(again.length, "file") : again.join(", ");
  const remark =
    which && el("p.faint", {}, `In place of an earlier file with the same name: ${which}`);
  if (files.length <= LISTED_OPENLY) return files.length > 0 && [list, remark];
  const rest =
    files.length > MOST_LISTED &&
    el("p.faint", {}, `And ${number(files.length - MOST_LISTED)} more.`);
  return [el("details", {}, el("summary", {}, counted(files.length, "file")), list, rest), remark];
}

// A near miss would leave the page, so a screen with one zone takes a drop anywhere.
for (const type of ["dragover", "dragleave", "drop"]) {
  addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", type === "dragover");
    const zones = document.querySelectorAll(".drop");
    const zone =
      zones.length === 1 ? zones[0] : event.target.closest?.(".side")?.querySelector(".drop");
    if (type === "drop" && zone && !document.querySelector("dialog"))
      takers.get(zone)(dropped(event.dataTransfer));
  });
}
