// Deleted things, at their former paths.

import { Resource, get, post } from "./api.js";
import { h } from "./dom.js";
import { Pager, button, empty, iconOf, intro, loaded, row } from "./parts.js";
import { href } from "./route.js";
import { baseName, bytes, count, facts, name, path, spoken, when } from "./text.js";

export function trash(app, dir) {
  const pager = new Pager(app, 100);
  const resource = new Resource(() => get("trash", { path: dir, limit: pager.limit }));
  const draw = (listing) => {
    if (listing.items.length === 0) return empty("trash", dir ? "Nothing deleted here" : "The trash is empty", "What any device deletes can be restored from here.");
    const rows = listing.items.map((item) => itemRow(app, item));
    return h("div.card", { "data-key": "list" }, h("ul", {}, rows), pager.button(listing));
  };
  const words = "Deleted things, where they were. Restoring overwrites nothing.";
  return { resource, render: () => [intro("Trash", words), dir && crumbs(dir), loaded(resource, draw)] };
}

function crumbs(dir) {
  const names = dir.split("/");
  const links = names.map((part, i) => {
    const attributes = { href: href("trash", names.slice(0, i + 1).join("/")), "aria-current": i === names.length - 1 && "location" };
    return [" / ", h("a", attributes, name(part))];
  });
  return h("nav.crumbs", { "aria-label": "Place in the trash" }, h("a", { href: href("trash") }, "Trash"), links);
}

function itemRow(app, item) {
  const label = name(baseName(item.path));
  const link = item.is_dir ? { href: href("trash", item.path) } : { href: href("history", item.entry), title: "Show its versions" };
  const heading = item.is_dir && item.inside === 0 ? label : h("a", link, label);
  const details = facts(
    [item.deleted ? "Deleted by " : "Last delete by ", name(item.device)],
    when(item.time),
    item.inside > 0 && `${count(item.inside, item.deleted ? "item" : "deleted item")} inside`,
    (!item.is_dir || item.inside > 0) && bytes(item.size),
  );
  const verb = item.deleted ? "Restore" : "Restore all";
  const restoreButton = button(verb, () => app.act(() => restore(item)), { "aria-label": `${verb} ${spoken(item.path)}` });
  return row(JSON.stringify([item.entry, item.time]), iconOf(item.is_dir), heading, details, restoreButton);
}

// restore takes back one rm -r for a deleted directory, which leaves what was
// deleted from it earlier; otherwise it brings back all that the row shows.
async function restore(item) {
  const { entries, left } = await post("restore", { path: item.is_dir && item.deleted ? item.path : item.entry });
  const extent = entries > 1 && ` (${count(entries, "item")})`;
  return ["Restored ", path(item.path), extent, ".", left > 0 && ` The trash still has ${count(left, "item")} from there.`];
}
