// A file's versions.

import { Resource, get, post } from "./api.js";
import { h } from "./dom.js";
import { Pager, button, empty, icon, intro, loaded, row } from "./parts.js";
import { href } from "./route.js";
import { bytes, exactTime, facts, name, path, when } from "./text.js";

export function history(app, file) {
  const top = () => [intro("History", "Earlier versions of a file. Restoring one keeps the others."), finder(app)];
  if (!file) return recentFiles(app, top);
  const pager = new Pager(app, 100);
  const resource = new Resource(() => get("history", { path: file, limit: pager.limit }));
  const draw = (listing) => {
    const rows = listing.items.map((revision) => revisionRow(app, file, revision));
    return listCard(path(formerPath(file)), rows, pager.button(listing));
  };
  return { resource, render: () => [top(), loaded(resource, draw)] };
}

const formerPath = (file) => file.replace(/^\.trash\//, "");

function listCard(heading, rows, more) {
  return h("section.card", { "data-key": "list" }, h("div.card-head", {}, h("h2", {}, heading)), h("ul", {}, rows), more);
}

function finder(app) {
  const onsubmit = (event) => {
    event.preventDefault();
    const typed = event.target.elements.path.value;
    const mount = `${app.status.mount}/`;
    location.hash = href("history", typed.startsWith(mount) ? typed.slice(mount.length) : typed);
  };
  const input = h("input", {
    name: "path",
    required: "",
    placeholder: "Path of a file",
    "aria-label": "A file’s path in the folder",
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
  });
  return h("form.finder", { onsubmit }, input, h("button", {}, "Show versions"));
}

function recentFiles(app, top) {
  const resource = new Resource(() => get("status", { limit: 200 }));
  const draw = ({ activity }) => {
    const latest = new Map();
    for (const event of activity.items) {
      if (event.action === "edit" && !latest.has(event.path)) latest.set(event.path, event);
    }
    if (latest.size === 0) return empty("history", "No recent edits", "Give a path above to see a file’s versions.");
    const rows = [...latest.values()].slice(0, 20).map((event) => {
      const link = h("a", { href: href("history", event.path) }, path(event.path));
      return row(event.path, icon("file"), link, facts(name(event.device), when(event.time)));
    });
    return listCard("Recently edited", rows);
  };
  return { resource, render: () => [top(), loaded(resource, draw)] };
}

function revisionRow(app, file, { version, device, time, size, current }) {
  const restore = async () => {
    await post("restore", { path: file, version });
    if (formerPath(file) !== file) location.hash = href("trash"); // it has left that place
    return ["Restored the version of ", exactTime(time), "."];
  };
  const label = { "aria-label": `Restore the version of ${exactTime(time)}` };
  const action = current ? h("span.tag.current", {}, "Current") : button("Restore", () => app.act(restore), label);
  return row(version, icon("history"), exactTime(time), facts(name(device), bytes(size)), action);
}
