// Taking files, by dropping or choosing, and listing them. Nothing is left out or doubled unsaid.

import { button, el, fill, notice } from "../core/dom.js";
import { Failure } from "../core/service.js";
import { counted, number } from "../core/words.js";
import { byName, dropped, gathered } from "./gather.js";

const LISTED_OPENLY = 6;
const MOST_LISTED = 200;
const acceptors = new WeakMap();

export const isTable = ({ kind }) => kind.endsWith("table");

// The names that a file may be the mended form of: its own, or its own within a folder or a zip file.
export function namesakes(name, names) {
  if (names.includes(name)) return [name];
  return name.includes("/") ? [] : names.filter((one) => one.endsWith(`/${name}`));
}

function some(lines) {
  const rest = lines.length - LISTED_OPENLY;
  const shown = [...lines.slice(0, LISTED_OPENLY), rest > 0 && `And ${number(rest)} more.`];
  return shown.map((line) => line && el("p", line));
}

export function dropZone(title, hint, take, { multiple = true } = {}) {
  const said = el("div.said", { role: "alert" });
  // `arriving` is a list of pairs of a file and its path, or a promise of one.
  async function accept(arriving) {
    fill(said);
    element.ariaBusy = "true";
    try {
      const { files, leftOut } = await gathered(await arriving);
      if (files.length > 1 && !multiple) throw Failure.of("Give one file at a time.");
      if (files.length + leftOut.length === 0) throw Failure.of("That folder is empty.");
      const what =
        files.length > 0 ? `${counted(leftOut.length, "file")} left out` : "No file taken";
      fill(said, leftOut.length > 0 && notice("warning", what, some(leftOut)));
      if (files.length > 0) take(files);
    } catch (problem) {
      fill(said, notice("error", "No file taken", problem.message));
    }
    element.ariaBusy = "false";
  }
  const onchange = async () => {
    const chosen = [...chooser.files].map((file) => [file]);
    chooser.value = ""; // or choosing the same file again, once mended, would do nothing
    if (chosen.length > 0) await accept(chosen);
  };
  const chooser = el("input.unseen", { type: "file", multiple, onchange });
  const choose = el("u", multiple ? "choose files" : "choose a file");
  const zone = el("label.drop", chooser, el("strong", `${title}, or `, choose), el("small", hint));
  const element = el("div.drop-zone", zone, said);
  acceptors.set(element, { accept, said });
  return { element, focus: () => chooser.focus(), clear: () => fill(said) };
}

// The files that the user gave, each with a button that removes it.
export class GivenFiles {
  files = [];
  element = el("div");

  // `changed` gets the files as they were before.
  constructor(changed) {
    this.changed = changed;
  }

  // A file takes the place of its namesake, which is how a mended file comes back.
  add(more) {
    const files = new Map(this.files.map((file) => [file.name, file]));
    const [old, remarks] = [[...files.keys()], []];
    for (const file of more) {
      const same = files.has(file.name) ? [file.name] : namesakes(file.name, old);
      const name = same.length === 1 ? same[0] : file.name;
      const bare = file.name.split("/").at(-1);
      const rivals = same.length === 0 && old.includes(bare) ? [bare] : same;
      if (same.length === 1)
        remarks.push(`In place of an earlier file with the same name: ${name}`);
      else if (rivals.length > 0)
        remarks.push(
          `${name} has the name of ${rivals.join(" and ")}. If it replaces one, remove that.`,
        );
      files.set(name, Object.assign(new File([file], name), { kind: file.kind }));
    }
    this.set([...files.values()].sort(byName), remarks);
  }

  remove(file) {
    this.set(this.files.filter((one) => one !== file));
  }

  set(files, remarks = []) {
    const before = this.files;
    this.files = files;
    fill(this.element, files.length > 0 && [this.#listed(files), el("div.faint", some(remarks))]);
    this.changed(before);
  }

  #listed(files) {
    const item = (file) => {
      const ariaLabel = `Remove ${file.name}`;
      const remove = button("quiet", "×", () => this.remove(file), { ariaLabel });
      return el("li", el("span", file.name), remove);
    };
    const list = el("ul.files", { ariaLabel: "Files" }, files.slice(0, MOST_LISTED).map(item));
    if (files.length <= LISTED_OPENLY) return list;
    const unlisted = files.length - MOST_LISTED;
    const rest = unlisted > 0 && el("p.faint", `And ${number(unlisted)} more.`);
    return el("details", el("summary", counted(files.length, "file")), list, rest);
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
function dropOn({ target, dataTransfer }) {
  const zones = document.querySelectorAll(".drop-zone");
  const near = target.closest?.(".side")?.querySelector(".drop-zone");
  const zone = zones.length === 1 ? zones[0] : near;
  if (zone) return acceptors.get(zone).accept(dropped(dataTransfer));
  const missed = notice("warning", "No file taken", "Drop it on one of the dashed boxes.");
  if (zones.length > 0) fill(acceptors.get(zones[0]).said, missed);
}

for (const type of ["dragover", "dragleave", "drop"]) {
  addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", type === "dragover");
    if (type === "drop" && !document.querySelector("dialog")) dropOn(event);
  });
}
