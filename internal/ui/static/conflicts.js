// Each conflict, with what is needed to decide it and the buttons that do.

import { Resource, get, post } from "./api.js";
import { comparison } from "./diff.js";
import { h } from "./dom.js";
import { movePicture } from "./move.js";
import { Pager, button, empty, iconOf, intro, loaded, warning } from "./parts.js";
import { path, sentence } from "./text.js";

const labels = { edit: "Edited twice", name: "Same name", cycle: "Crossed moves", delete: "Crossed a delete" };

export function conflicts(app) {
  const pager = new Pager(app, 10);
  const resource = new Resource(async () => {
    const listing = await get("conflicts", { limit: pager.limit });
    await Promise.all(listing.items.filter(hasTwoSides).map(addSides));
    return listing;
  });
  const draw = (listing) => {
    if (listing.items.length === 0) return empty("check", "Nothing to resolve", "When two devices change the same thing apart, it shows up here.");
    return [listing.items.map((conflict) => card(app, conflict)), pager.button(listing)];
  };
  const words = "Devices changed the same thing apart. What you do not keep goes to the trash or the file’s history.";
  return { resource, render: () => [intro("Conflicts", words), loaded(resource, draw)] };
}

const hasTwoSides = ({ kind, placed }) => !placed && (kind === "edit" || kind === "name");

function label({ kind, covered, placed }) {
  if (covered) return "Local name";
  return placed ? "Put here" : labels[kind];
}

async function addSides(conflict) {
  try {
    conflict.sides = await get("diff", { path: conflict.entry });
  } catch (error) {
    conflict.error = error;
  }
}

function card(app, conflict) {
  const heading = h("h2", {}, iconOf(conflict.is_dir), path(conflict.path));
  const choices = conflict.choices.map((choice, i) => choiceButton(app, conflict, choice, i === 0));
  return h(
    "article.card.conflict",
    { "data-key": conflict.entry, tabindex: -1 },
    h("div.card-head", {}, heading, h("span.tag", {}, label(conflict))),
    h("p.summary", {}, conflict.summary),
    conflict.error && warning(conflict.error.message),
    conflict.sides && comparison(conflict.sides),
    conflict.wanted && movePicture(conflict),
    h("div.actions", {}, choices),
  );
}

function choiceButton(app, conflict, { keep, effect }, safest) {
  const resolve = async () => {
    await post("resolve", { path: conflict.entry, keep });
    return ["Resolved ", path(conflict.path), "."];
  };
  return button(sentence(effect), () => app.act(resolve), { class: safest && "primary", "data-keep": keep });
}
