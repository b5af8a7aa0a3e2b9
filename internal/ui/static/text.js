// Puts names, sizes and times into words.

import { rawByte } from "./api.js";
import { h } from "./dom.js";

// Characters that would hide, or act on their neighbours. Joiners and variation
// selectors are part of words and emoji, unless they follow ASCII.
const joiner = String.raw`[\u200c\u200d\ufe0e\ufe0f]`;
const hidden = new RegExp(String.raw`((?:(?!${joiner})[\p{C}\p{Zl}\p{Zp}\p{DI}]|(?<=^|\p{ASCII})${joiner})+)`, "u");
const named = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

function escaped(character) {
  const code = rawByte(character) ?? character.codePointAt(0);
  const digits = code.toString(16).toUpperCase();
  if (code < 0x80 || rawByte(character)) return named[character] ?? `\\x${digits.padStart(2, "0")}`;
  return `U+${digits.padStart(4, "0")}`;
}

// visible returns nodes for text, with each hidden character as a marked escape.
export function visible(text) {
  return text.split(hidden).map((part, i) => (i % 2 ? h("span.escape", {}, Array.from(part, escaped).join("")) : part));
}

// spoken is visible as a string, for labels.
export const spoken = (text) => h("span", {}, visible(text)).textContent;

// name keeps right-to-left letters from reordering the words around them.
export const name = (text) => h("bdi.name", { dir: "ltr" }, visible(text));

export const baseName = (text) => text.slice(text.lastIndexOf("/") + 1);

export function path(text) {
  const dirs = text.split("/").slice(0, -1);
  const above = dirs.map((dir) => [name(dir), "/", h("wbr")]);
  return h("span.path", {}, h("span.above", {}, above), name(baseName(text)));
}

export const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export function bytes(n) {
  let unit = 0;
  for (; n >= 1024; unit++) n /= 1024;
  return unit === 0 ? `${n} B` : `${n.toFixed(1)} ${" KMGTPE"[unit]}iB`;
}

export const amount = (content) => `${bytes(content.bytes)} in ${count(content.files, "file")}`;

export function exactTime(time) {
  return new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" });
}

function relativeTime(time) {
  const minutes = Math.trunc((Date.now() - new Date(time)) / 60_000);
  if (minutes === 0) return "just now";
  if (minutes > 0 && minutes < 60) return `${minutes} min ago`;
  if (minutes > 0 && minutes < 24 * 60) return `${count(Math.trunc(minutes / 60), "hour")} ago`;
  return new Date(time).toLocaleDateString(undefined, { dateStyle: "medium" });
}

export const when = (time) => h("time", { datetime: time, title: exactTime(time) }, relativeTime(time));

// facts joins short phrases with dots, leaving out the empty ones.
export function facts(...phrases) {
  const joined = phrases.filter(Boolean).map((phrase, i) => [i > 0 && " · ", phrase]);
  return h("span.facts", {}, joined);
}
