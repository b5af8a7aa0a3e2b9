// The tree before and after a move was undone.

import { h } from "./dom.js";
import { icon } from "./parts.js";
import { name } from "./text.js";

// A tree shows only this many of a run of directories.
const longestRun = 3;

export function movePicture({ path, entry, note, wanted, target = "", device }) {
  const before = chain(wanted, { mark: "undone", label: "moved here" });
  const after = chain(note ? path : entry, { mark: "stands", label: note ? "back in its place" : "kept here" });
  // The directory that it was moved into is now inside it, unless that has moved on.
  const home = [path, entry].find((place) => target.startsWith(`${place}/`));
  if (home) after.push(...chain(target.slice(home.length + 1), { label: "now inside it" }));
  return h("div.trees", {}, figure(["Before, on ", name(device)], before), figure("After, on every device", after));
}

// chain returns the directories of a path, with remarks on the last.
function chain(path, remarks) {
  const dirs = path.split("/");
  const shown = dirs.length > longestRun + 1 ? [dirs[0], "…", ...dirs.slice(1 - longestRun)] : dirs;
  return shown.map((dir, i) => ({ dir, ...(i === shown.length - 1 && remarks) }));
}

const figure = (caption, nodes) => h("figure", {}, h("figcaption", {}, caption), branch(nodes));

// branch draws each directory inside the one before it.
function branch([{ dir, mark, label }, ...below]) {
  const chip = h("span.chip", { class: mark }, icon("directory"), name(dir));
  const line = h("div.node", {}, chip, label && h("span.facts", {}, label));
  return h("ul", {}, h("li", {}, line, below.length > 0 && branch(below)));
}
