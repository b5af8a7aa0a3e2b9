// Makes an invite, and shows the line to paste on the other machine.

import { post } from "./api.js";
import { h } from "./dom.js";
import { button } from "./parts.js";
import { exactTime } from "./text.js";

export class Inviter {
  #app;
  #invite;

  constructor(app) {
    this.#app = app;
  }

  button() {
    return button("Invite a device", () => this.#make(), { id: "invite" });
  }

  card() {
    if (!this.#invite) return null;
    const { command, expires } = this.#invite;
    const copy = button("Copy", () => this.#app.act(() => this.#copy()), { id: "copy", class: "primary" });
    const done = button("Done", () => this.#close());
    return h(
      "section.card.invite",
      { "data-key": "invite" },
      h("h2", {}, "Run this on the other device"),
      h("pre", { id: "command" }, command),
      h("p.facts", {}, `It works once, until ${exactTime(expires)}. Whoever uses it can read and change the whole folder.`),
      h("div.actions", {}, copy, done),
    );
  }

  async #make() {
    await this.#app.act(async () => void (this.#invite = await post("invite")));
    document.getElementById("copy")?.focus();
  }

  async #close() {
    await this.#app.act(() => (this.#invite = undefined));
    document.getElementById("invite")?.focus();
  }

  async #copy() {
    try {
      await navigator.clipboard.writeText(this.#invite.command);
      return "Copied.";
    } catch {
      getSelection().selectAllChildren(document.getElementById("command"));
      throw new Error("The browser did not allow that. The line is selected: copy it with the keyboard.");
    }
  }
}
