// The two sides of a conflict: line by line for text, and in a sentence otherwise.

import { h } from "./dom.js";
import { bytes, count, facts, name, visible, when } from "./text.js";

// A stretch of a line longer than maxLine is cut: to lead characters next to the
// difference if both sides have it.
const maxLine = 600;
const lead = 60;

const forms = {
  text: "A text file.",
  binary: "A binary file, which cannot be compared line by line.",
  large: "Too large to compare here.",
  unavailable: "Its content is not on this device, and no device in reach has it.",
  directory: "A directory.",
  special: "A FIFO, socket or device node.",
  absent: "Nothing is at this name any more.",
};

export function comparison({ current, other, rows, omitted }) {
  const comparable = current.form === "text" && other.form === "text";
  const heads = h("div.sides", {}, head("a", "In the folder", current, comparable), head("b", "Set aside", other, comparable));
  if (!comparable) return h("div.comparison", {}, heads);
  if (!rows.some((row) => row.changed)) return h("div.comparison", {}, heads, h("p.skipped", {}, "Both have the same content."));
  const rest = omitted > 0 && h("p.skipped", {}, `${count(omitted, "more line")} differ; movefs resolve --diff shows all.`);
  const lines = h("div.lines", { tabindex: 0, role: "group", "aria-label": "Differences" }, rows.map(pair), rest);
  return h("div.comparison", {}, heads, lines);
}

function head(letter, place, side, comparable) {
  const sized = ["text", "binary", "large", "unavailable"].includes(side.form);
  const form = side.form === "symlink" ? ["A symlink to ", name(side.text), "."] : forms[side.form];
  return h(
    `div.side.${letter}`,
    {},
    h("h3", {}, h("span.letter", {}, letter.toUpperCase()), place),
    facts(side.device && ["From ", name(side.device)], side.time && when(side.time), sized && bytes(side.size)),
    !comparable && h("p", {}, form),
  );
}

function pair({ current, other, changed, skipped }) {
  if (skipped) return h("p.skipped", {}, count(skipped, "equal line"));
  return h("div.pair", { class: changed && "changed" }, cell("a", current, changed && other, changed), cell("b", other, changed && current, changed));
}

function cell(letter, line, rival, changed) {
  if (!line) return h("div.cell.blank");
  const text = h("span.text", { dir: "ltr" }, highlight(line.text, rival?.text));
  const unended = changed && !line.text.endsWith("\n") && h("span.escape", {}, "no newline");
  if (unended) text.append(unended);
  return h(`div.cell.${letter}`, {}, h("span.number", {}, line.number), h("span.sign", {}, changed && letter.toUpperCase()), text);
}

// words splits a line without its ending. A carriage return counts only where
// the rival line has none, since it is then a difference.
function words(text, rival = text) {
  const ending = rival.endsWith("\r\n") ? /\r?\n$/ : /\n$/;
  return text.replace(ending, "").match(/[\p{L}\p{N}\p{M}]{1,40}|[^]/gu) ?? [];
}

// highlight marks the stretch of text in which it differs from rival.
function highlight(text, rival) {
  const own = words(text, rival);
  if (rival === undefined) return clipped(own.join(""), maxLine);
  const theirs = words(rival, text);
  const shortest = Math.min(own.length, theirs.length);
  let [start, end] = [0, 0];
  while (start < shortest && own[start] === theirs[start]) start++;
  while (start + end < shortest && own.at(-1 - end) === theirs.at(-1 - end)) end++;
  const [before, middle, after] = [[0, start], [start, own.length - end], [own.length - end]].map((range) => own.slice(...range).join(""));
  const opening = before.length > maxLine ? [cut(), content([...before].slice(-lead).join(""))] : content(before);
  return [opening, middle && h("mark", {}, clipped(middle, maxLine)), clipped(after, after.length > maxLine ? lead : maxLine)];
}

const cut = () => h("span.escape", { title: "Part of a long line is left out" }, "…");

const content = (text) => text.split(/(\t+)/).map((part, i) => (i % 2 ? part : visible(part)));

function clipped(text, limit) {
  const characters = [...text];
  return [content(characters.slice(0, limit).join("")), characters.length > limit && cut()];
}
