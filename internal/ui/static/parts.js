// Pieces that several views share.

import { h } from "./dom.js";

const outlines = {
  check: "M5 12.5l4.5 4.5L19 7.5",
  device: "M5 6h14v10H5zM2.5 19h19",
  directory: "M3 5.5h6l2 2.5h10v10.5H3z",
  file: "M6 3h8l4.5 4.5V21H6zM13.5 3v5h5",
  fork: "M12 21v-7L5 6m7 8l7-8M5 11V6h5m4 0h5v5",
  history: "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18M12 7v5l3 2",
  offline: "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18M8 12h8",
  sync: "M8 19V5L4 9m12-4v14l4-4",
  trash: "M4 7h16M9 7V4h6v3M6.5 7l1 13h9l1-13",
  warning: "M12 4l9 16H3zM12 10v4m0 3v.01",
};

export const icon = (shape) => h("svg.icon", { viewBox: "0 0 24 24", "aria-hidden": "true" }, h("path", { d: outlines[shape] }));

export const iconOf = (isDir) => icon(isDir ? "directory" : "file");

// title is a view's heading, where focus goes when it has nowhere else to be.
export const title = (...words) => h("h1", { tabindex: -1 }, words);

export const intro = (heading, words) => h("div.intro", { "data-key": "intro" }, title(heading), h("p", {}, words));

export function empty(shape, heading, words) {
  return h("div.card.empty", { "data-key": "empty" }, icon(shape), h("h2", {}, heading), h("p", {}, words));
}

export function warning(message) {
  return h("div.warning", { role: "alert", "data-key": message }, icon("warning"), h("p", {}, message));
}

// loaded draws a Resource once it has a value, below its error if it has one.
export function loaded(resource, draw) {
  if (!resource.value && !resource.error) return h("p.loading", { "data-key": "loading" }, "Loading…");
  return [resource.error && warning(resource.error.message), resource.value && draw(resource.value)];
}

export function button(label, action, attributes = {}) {
  // The second half of a double click could land on the row that moved up.
  const onclick = (event) => event.detail <= 1 && action();
  return h("button", { type: "button", "data-key": label, onclick, ...attributes }, label);
}

// Pager is how many rows of a list are shown.
export class Pager {
  constructor(app, first, step = first) {
    Object.assign(this, { app, limit: first, step });
  }

  // button offers more rows if the listing has them.
  button(listing) {
    const grow = () => this.app.act(() => void (this.limit += this.step));
    return listing.more && h("div.more", { "data-key": "more" }, button("Show more", grow, { class: "quiet" }));
  }
}

// row is a line of a list: a picture, a heading over details, and what can be done.
export function row(key, picture, heading, details, actions) {
  const words = h("div.words", {}, h("div", {}, heading), details);
  return h("li.row", { "data-key": key, tabindex: -1 }, picture, words, actions && h("div.actions", {}, actions));
}
