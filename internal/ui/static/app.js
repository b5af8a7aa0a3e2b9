// The frame of the page: navigation, polling and the outcome of actions.
// A view is {render(), resource?}; its resource is refreshed when the folder changes.

import { eventsPerRow } from "./activity.js";
import { Resource, get } from "./api.js";
import { conflicts } from "./conflicts.js";
import { h, patch } from "./dom.js";
import { history } from "./history.js";
import { overview } from "./overview.js";
import { Pager, button, icon, loaded } from "./parts.js";
import { currentRoute, href } from "./route.js";
import { baseName, name, sentence, spoken } from "./text.js";
import { trash } from "./trash.js";

const views = new Map(Object.entries({ overview, conflicts, trash, history }));
const pollMilliseconds = 1000;
const noticeMilliseconds = 8000;
// After a refresh the page rests this many times as long, which spares the daemon on a big folder.
const restFactor = 10;

const element = (id) => document.getElementById(id);
const focusTitle = () => document.querySelector("h1")?.focus({ preventScroll: true });

class App {
  activityPager = new Pager(this, 8, 40);
  folder = new Resource(() => get("status", { limit: this.activityPager.limit * eventsPerRow }));
  #view;
  #viewName;
  #shownChange;
  #restUntil = 0;
  #acting = false;
  #noticeTimer;

  get status() {
    return this.folder.value.status;
  }

  async start() {
    await this.folder.refresh();
    this.#navigate();
    addEventListener("hashchange", () => {
      this.#notify();
      this.#navigate();
      scrollTo(0, 0);
      focusTitle();
    });
    for (;;) {
      await new Promise((resolve) => setTimeout(resolve, pollMilliseconds));
      if (!document.hidden) await this.#poll();
    }
  }

  #navigate() {
    const { view, path } = currentRoute();
    this.#viewName = views.has(view) ? view : "overview";
    this.#view = views.get(this.#viewName)(this, path);
    element("main").replaceChildren();
    this.#render();
    this.#refreshView();
  }

  async #poll() {
    await this.folder.refresh();
    this.#render();
    if (this.folder.error || performance.now() < this.#restUntil) return;
    if (this.#latestChange() !== this.#shownChange || this.#view.resource?.error) this.#refreshView();
  }

  // latestChange differs whenever a view may have something new to show.
  #latestChange() {
    const { status, activity } = this.folder.value ?? {};
    const connected = status?.peers.map((peer) => peer.connected);
    return JSON.stringify([activity?.items[0], status?.conflicts, status?.transfer.files, connected]);
  }

  async #refreshView() {
    const start = performance.now();
    this.#shownChange = this.#latestChange();
    this.#restUntil = Infinity;
    await this.#view.resource?.refresh();
    this.#restUntil = start + (performance.now() - start) * restFactor;
    this.#render();
  }

  // act runs one action at a time, and reports its error or the words it returns.
  async act(action) {
    if (this.#acting) return;
    this.#acting = true;
    element("main").setAttribute("aria-busy", "true");
    const outcome = await (async () => action())().catch((error) => error);
    await this.folder.refresh();
    await this.#refreshView();
    this.#acting = false;
    element("main").removeAttribute("aria-busy");
    this.#notify(outcome);
  }

  #notify(outcome) {
    clearTimeout(this.#noticeTimer);
    const dismiss = () => patch(element("notice"));
    if (!outcome) return dismiss();
    const failed = outcome instanceof Error;
    const words = h("p", {}, failed ? outcome.message : outcome);
    const close = failed && button("Dismiss", () => (dismiss(), focusTitle()));
    patch(element("notice"), h("div.notice", { class: failed && "failed" }, icon(failed ? "warning" : "check"), words, close));
    if (!failed) this.#noticeTimer = setTimeout(dismiss, noticeMilliseconds);
  }

  #render() {
    const focused = document.activeElement;
    const nextRow = focused?.closest(".row, .conflict")?.nextElementSibling;
    if (this.folder.value) this.#renderHeader();
    patch(
      element("main"),
      loaded(this.folder, () => h("div.view", { "data-key": "view", class: this.folder.error && "stale" }, this.#view.render())),
    );
    if (focused === document.activeElement) return;
    // What had the focus was moved, or is gone. The next row takes it, but never that row's button.
    const heir = [focused, nextRow?.matches("[tabindex]") && nextRow].find((candidate) => candidate?.isConnected);
    if (heir) heir.focus({ preventScroll: true });
    else focusTitle();
  }

  #renderHeader() {
    const { mount, state, conflicts: waiting } = this.status;
    const folderName = baseName(mount || state);
    document.title = `${waiting ? `(${waiting}) ` : ""}${sentence(this.#viewName)} · ${spoken(folderName)} · movefs`;
    const links = [...views.keys()].map((view) => {
      const badge = view === "conflicts" && waiting > 0 && h("span.badge", {}, waiting);
      return h("a", { href: href(view), "aria-current": view === this.#viewName && "page" }, sentence(view), badge);
    });
    const logo = h("img", { src: "/static/icon.svg", alt: "movefs" });
    const brand = h("div.brand", { title: spoken(mount || state) }, logo, name(folderName));
    patch(element("header"), brand, h("nav", { "aria-label": "Sections" }, links));
  }
}

new App().start();
