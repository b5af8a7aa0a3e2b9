// The tree before and after a move was undone.

import { h } from "./dom.js";
import { icon } from "./parts.js";
import { name } from "./text.js";

// A tree shows only this many of the directories above a node.
const shownAbove = 3;

export function movePicture({ path, entry, note, wanted, device, rival }) {
  const [home, target] = [(note ? path : entry).split("/"), wanted.split("/")];
  // Wanted runs through the directory itself: that is the loop which undid the move.
  const loop = [path, entry].find((place) => wanted.startsWith(`${place}/`));
  const inside = loop ? target.slice(loop.split("/").length, -1) : [];
  const moved = { name: target.at(-1), mark: "undone", label: ["moved here by ", name(device)] };
  const before = [...above(inside.length > 0 ? inside.slice(-1) : target.slice(0, -1)), moved];

  const back = { name: home.at(-1), mark: "stands", label: note ? "back in its place" : "kept here" };
  const after = [...above(home.slice(0, -1)), back, ...inside.map((dir) => ({ name: dir }))];
  if (inside.length > 0) after.at(-1).label = ["now inside, by a move on ", rival ? name(rival) : "another device"];
  return h("div.trees", {}, figure(["Before, on ", name(device)], before), figure("After, on every device", after));
}

function above(dirs) {
  const shown = dirs.length > shownAbove ? ["…", ...dirs.slice(-shownAbove)] : dirs;
  return shown.map((dir) => ({ name: dir }));
}

const figure = (caption, chain) => h("figure", {}, h("figcaption", {}, caption), branch(chain));

// branch draws each directory of a chain inside the one before it.
function branch([node, ...below]) {
  const line = h("div.node", {}, h("span.chip", { class: node.mark }, icon("directory"), name(node.name)), node.label && h("span.facts", {}, node.label));
  return h("ul", {}, h("li", {}, line, below.length > 0 && branch(below)));
}
