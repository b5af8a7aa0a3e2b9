// The folder's members.

import { h } from "./dom.js";
import { icon, row } from "./parts.js";
import { amount, bytes, facts, name, when } from "./text.js";

// Up to this many bytes a second, devices are only keeping in touch.
export const busyRate = 16 * 1024;

export const hasProblem = (status, ...kinds) => status.problems.some((problem) => kinds.includes(problem.kind));

export const isRemoved = (status) => hasProblem(status, "removed");

export function devicesCard(status, inviteButton) {
  const member = !isRemoved(status);
  const self = deviceRow(status, member && !status.paused, facts("This device", status.on_demand && "on demand"));
  const others = [...status.peers, ...status.removed].map((peer) => deviceRow(peer, peer.connected, describe(peer)));
  return h("section.card.devices", {}, h("div.card-head", {}, h("h2", {}, "Devices"), member && inviteButton), h("ul", {}, self, others));
}

function deviceRow(device, online, details) {
  return row(device.id, h("div.presence", { class: online && "online" }, icon("device")), name(device.name), details);
}

function describe(peer) {
  if (peer.removed) return facts("Removed");
  const needs = peer.needs.files > 0 && `needs ${amount(peer.needs)}`;
  if (!peer.connected) return facts("Offline", peer.last_seen ? ["last seen ", when(peer.last_seen)] : "not seen yet", needs);
  return facts(
    peer.relayed ? "Connected through a relay" : "Connected",
    peer.on_demand && "on demand",
    peer.behind && "catching up",
    needs,
    peer.receive_rate > busyRate && `${bytes(peer.receive_rate)}/s from it`,
    peer.send_rate > busyRate && `${bytes(peer.send_rate)}/s to it`,
  );
}
