// Taking files, by dropping or choosing, and listing them.

import { button, el, fill } from "../core/dom.js";
import { Failure, sizeOf } from "../core/service.js";
import { session } from "../core/session.js";
import { counted, number } from "../core/words.js";

const LISTED_OPENLY = 6;
const MOST_LISTED = 200;
const acceptors = new WeakMap();
const replacements = new WeakSet();

export const isTable = ({ name }) => /\.(csv|tsv|txt|xls[xmb]?|ods)$/i.test(name);

// As the command reads a folder: the order decides the clones' numbers.
// As the command lists a folder: numbers sort as numbers, so 999.xml comes before 1000.xml.
const lengthFirst = (_, digits) => `0${String.fromCharCode(digits.length)}${digits}`;
const nameOrder = ({ name }) => `${name.replace(/0*([0-9]+)/g, lengthFirst)}\0${name}`;

function byName(one, other) {
  const [first, second] = [one, other].map(nameOrder);
  return (first > second) - (first < second);
}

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

export function checkSize(body) {
  if (sizeOf(body) <= session.max_size) return;
  const over = `That is over the service's limit of ${number(session.max_size)} bytes.`;
  throw Failure.of(`${over} Send less at a time, or ask the administrator to raise it.`);
}

export function dropZone(title, hint, take, { multiple = true, takesZip = false } = {}) {
  const fault = el("p.fault", { role: "alert" });
  // `arriving` is a list of pairs of a file and its path, or a promise of one.
  async function accept(arriving) {
    fill(fault);
    try {
      const named = await arriving;
      if (named.length === 0) throw Failure.of("That folder has no XML file in it.");
      if (named.length > 1 && !multiple) throw Failure.of("Give one file at a time.");
      if (!takesZip && named.some(([file]) => /\.zip$/i.test(file.name)))
        throw Failure.of("Only the screen Files reads a zip file. Unpack it first.");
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
  const choose = el("u", multiple ? "choose files" : "choose a file");
  const zone = el("label.drop", chooser, el("strong", `${title}, or `, choose), el("small", hint));
  acceptors.set(zone, accept);
  return { element: el("div.drop-zone", zone, fault), focus: () => chooser.focus() };
}

// The files that the user gave, each with a button that removes it.
export class GivenFiles {
  files = [];
  element = el("div");

  // `changed` gets the files as they were before.
  constructor(changed) {
    this.changed = changed;
  }

  // A file takes the place of one with its name, which is how a mended file comes back.
  add(more) {
    const [old, added] = [this.files, more].map((files) => new Set(files.map(({ name }) => name)));
    for (const file of more) if (old.has(file.name)) replacements.add(file);
    this.set([...this.files.filter(({ name }) => !added.has(name)), ...more].sort(byName));
  }

  remove(file) {
    this.set(this.files.filter((one) => one !== file));
  }

  set(files) {
    const before = this.files;
    this.files = files;
    fill(this.element, files.length > 0 && this.#listed(files));
    this.changed(before);
  }

  #listed(files) {
    const item = (file) => {
      const ariaLabel = `Remove ${file.name}`;
      const remove = button("quiet", "×", () => this.remove(file), { ariaLabel });
      return el("li", el("span", file.name), remove);
    };
    const list = el("ul.files", { ariaLabel: "Files" }, files.slice(0, MOST_LISTED).map(item));
    const again = files.filter((file) => replacements.has(file)).map(({ name }) => name);
    const which = again.length > LISTED_OPENLY ? counted(again.length, "file") : again.join(", ");
    const remark =
      which && el("p.faint", `In place of an earlier file with the same name: ${which}`);
    if (files.length <= LISTED_OPENLY) return [list, remark];
    const unlisted = files.length - MOST_LISTED;
    const rest = unlisted > 0 && el("p.faint", `And ${number(unlisted)} more.`);
    return [el("details", el("summary", counted(files.length, "file")), list, rest), remark];
  }
}

// A drop zone for one file, with the file's name below it.
export function oneFile(title, hint, changed) {
  const list = new GivenFiles(changed);
  const zone = dropZone(title, hint, (files) => list.set(files), { multiple: false });
  return {
    parts: [zone, list],
    focus: zone.focus,
    file: () => list.files[0],
    clear: () => list.set([]),
  };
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
      acceptors.get(zone)(dropped(event.dataTransfer));
  });
}
