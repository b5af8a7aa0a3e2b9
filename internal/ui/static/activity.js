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

// Writing a file takes these steps, the most telling first.
const steps = ["create", "edit", "attr"];
const stepMilliseconds = 10_000;

// About this many events fold into one row.
export const eventsPerRow = 4;

export function activityCard(app) {
  const { activity } = app.folder.value;
  const pager = app.activityPager;
  const events = fold(activity.items);
  const list = events.length > 0 ? h("ol", {}, events.slice(0, pager.limit).map(eventRow)) : h("p.none", {}, "Nothing has changed yet.");
  const more = pager.button({ more: activity.more || events.length > pager.limit });
  return h("section.card.activity", {}, h("div.card-head", {}, h("h2", {}, "Recent activity")), list, more);
}

// fold makes one event of the steps in which a device wrote a file. Events are newest first.
function fold(events) {
  const folded = [];
  for (const event of events) {
    const next = folded.at(-1);
    const sameFile = next?.path === event.path && next.device === event.device;
    const soon = sameFile && new Date(next.time) - new Date(event.time) < stepMilliseconds;
    if (soon && steps.includes(event.action) && steps.indexOf(next.action) > 0) {
      next.action = steps.find((step) => step === event.action || step === next.action);
    } else {
      folded.push({ ...event });
    }
  }
  return folded;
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
