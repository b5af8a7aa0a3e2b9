// Who changed what, lately.

import { h } from "./dom.js";
import { href } from "./route.js";
import { name, path, when } from "./text.js";

const verbs = {
  create: "added",
  attr: "changed attributes of",
  move: "moved",
  restore: "restored",
  purge: "deleted for good",
};

export function activityCard(app) {
  const { activity } = app.folder.value;
  const list = activity.items.length > 0 ? h("ol", {}, activity.items.map(eventRow)) : h("p.none", {}, "Nothing has changed yet.");
  return h("section.card.activity", {}, h("div.card-head", {}, h("h2", {}, "Recent activity")), list, app.activityPager.button(activity));
}

function eventRow(event) {
  return h("li.event", { "data-key": JSON.stringify(event) }, h("p", {}, describe(event)), when(event.time));
}

function describe({ device, action, path: from, to }) {
  const who = h("strong", {}, name(device));
  const link = (view, target) => h("a", { href: href(view, target) }, path(from));
  switch (action) {
    case "catch-up":
      return [who, ` caught up on ${to}`];
    case "undo":
      return ["A move or delete of ", path(to ?? from), " by ", who, " was undone"];
    case "edit":
      return [who, " edited ", link("history", from)];
    case "delete":
      return [who, " deleted ", link("trash", from.split("/").slice(0, -1).join("/"))];
    default:
      return [who, ` ${verbs[action] ?? action} `, path(from), action === "move" && to && [" to ", path(to)]];
  }
}
