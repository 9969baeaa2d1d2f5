// What a service without series shows: three ways to begin.

import { button, copy, toast } from "../base/controls.js";
import { h } from "../base/dom.js";
import { icon } from "../base/icons.js";
import { startDemo } from "../client/demo.js";
import { address } from "../client/http.js";
import { tokenBytes } from "../client/token.js";
import { chooseFile } from "./file/input.js";

const LEAD =
  "Entrowatch tells you when a metric has lastingly changed, and how, with no threshold to set. " +
  "This service has no series yet.";

export function welcome(onDemoLoaded) {
  const demo = button("Load the demo", "play", loadDemo, ".primary");

  async function loadDemo() {
    demo.disabled = true;
    try {
      await startDemo();
      onDemoLoaded();
    } catch (error) {
      toast(`The demo was not loaded. ${error.message}`);
    }
    demo.disabled = false;
  }

  const element = h(
    "article.view.welcome",
    null,
    h("header", null, h("h1", null, "Know when a metric changes"), h("p", null, LEAD)),
    way(
      "code",
      "Send a first point",
      "Its series appears here as soon as it arrives.",
      firstPoint(),
    ),
    way("chart", "See it at work", "A small shop’s fleet, and a deploy that goes wrong.", demo),
    way(
      "upload",
      "Try your own data",
      "Drop a CSV anywhere on this page. Nothing is stored.",
      button("Choose a file", null, chooseFile),
    ),
  );
  return { element };
}

function way(iconName, title, text, action) {
  const heading = h("h2", null, icon(iconName), title);
  return h("section.card.way", null, heading, h("p.note", null, text), action);
}

function firstPoint() {
  const command = [
    `curl ${address("v1/points")}`,
    tokenBytes() && '-H "Authorization: Bearer $ENTROWATCH_WRITE_TOKEN"',
    `-d '{"series": "cpu", "value": 6.1}'`,
  ]
    .filter(Boolean)
    .join(" \\\n  ");
  const copier = button(
    "Copy the command",
    "copy",
    () => copy(command.replaceAll("\\\n  ", ""), "Command"),
    ".bare.quiet",
  );
  return h("div.command", null, h("pre", null, command), copier);
}
