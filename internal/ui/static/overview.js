// How the folder is doing, at a glance.

import { activityCard } from "./activity.js";
import { busyRate, devicesCard, hasProblem, isRemoved } from "./devices.js";
import { h } from "./dom.js";
import { Inviter } from "./invite.js";
import { icon, title, warning } from "./parts.js";
import { href } from "./route.js";
import { amount, bytes, count, facts, name } from "./text.js";

export function overview(app) {
  const inviter = new Inviter(app);
  const render = () => [
    headline(app.status),
    app.status.problems.map((problem) => warning(problem.message)),
    app.status.conflicts > 0 && conflictsCall(app.status.conflicts),
    inviter.card(),
    h("div.columns", { "data-key": "columns" }, devicesCard(app.status, inviter.button()), activityCard(app)),
    h("footer", {}, diskFacts(app.status)),
  ];
  return { render };
}

// condition returns an icon, a heading and a line below it.
function condition(status) {
  const { paused, peers, transfer, only_here: onlyHere } = status;
  const connected = peers.filter((peer) => peer.connected);
  const behind = connected.filter((peer) => peer.behind || peer.needs.files > 0 || peer.send_rate > busyRate);
  const needy = peers.filter((peer) => peer.needs.files > 0);
  if (isRemoved(status)) return ["offline", "Removed", "This device no longer syncs."];
  if (hasProblem(status, "disk_full")) return ["offline", "On hold", "The disk is full."];
  if (hasProblem(status, "store_damaged", "store_failed")) return ["offline", "On hold", "The state is damaged or its disk is failing."];
  if (paused) return ["offline", "Paused", ["Changes stay on this device until you run ", h("code", {}, "movefs resume"), "."]];
  if (peers.length === 0) return ["device", "Only on this device", "Invite another device to share this folder with it."];
  if (connected.length === 0) return ["offline", "Offline", "You can keep working. Changes sync when another device is in reach."];
  if (hasProblem(status, "only_copy")) return ["device", "Not safe yet", "Some content is only on this device."];
  if (transfer.files > transfer.unavailable) return ["sync", `Receiving ${count(transfer.files, "file")}`, "You can keep working meanwhile."];
  if (transfer.files > 0) return ["offline", `Waiting for ${count(transfer.files, "file")}`, "No device in reach has the content."];
  if (behind.length > 0) return ["sync", "Sending changes", ["To ", names(behind), "."]];
  if (needy.length > 0) return ["offline", "Waiting for other devices", ["There is content for ", names(needy), " to fetch."]];
  if (status.counting || onlyHere.files > 0) return ["sync", "Checking", "Counting what the other devices need."];
  return ["check", "Up to date", ["In step with ", names(connected), "."]];
}

function names(devices) {
  if (devices.length > 3) return count(devices.length, "device");
  return devices.map((device, i) => [i > 0 && (i === devices.length - 1 ? " and " : ", "), name(device.name)]);
}

function headline(status) {
  const [shape, heading, words] = condition(status);
  const onlyHere = status.only_here.files > 0 && h("p", {}, `Only here: ${amount(status.only_here)}`);
  const text = h("div.words", {}, title(heading), h("p", {}, words), onlyHere, status.transfer.files > 0 && progress(status.transfer));
  return h("div.headline", { "data-key": "headline" }, h("div.emblem", { class: shape }, icon(shape)), text);
}

function progress({ bytes: left, total_bytes: total, rate }) {
  const seconds = Math.ceil(left / rate);
  const remaining = seconds < 120 ? count(seconds, "second") : count(Math.round(seconds / 60), "minute");
  const moving = rate > busyRate;
  return [
    h("progress", { max: total || 1, value: total - left, "aria-label": "Content received" }),
    facts(`${bytes(total - left)} of ${bytes(total)}`, moving && `${bytes(rate)}/s`, moving && `about ${remaining} left`),
  ];
}

function conflictsCall(waiting) {
  const words = [h("strong", {}, `${count(waiting, "conflict")} to resolve.`), " Nothing is lost while you decide."];
  return h("a.call", { href: href("conflicts") }, icon("fork"), h("p", {}, words), h("span.go", {}, "Review"));
}

function diskFacts({ disk, on_demand: onDemand, version }) {
  const cache = onDemand && `${bytes(disk.cached)} of ${bytes(disk.cache_limit)} cached`;
  return facts(`${bytes(disk.used)} stored`, `${bytes(disk.free)} free`, cache, `movefs ${version}`);
}
