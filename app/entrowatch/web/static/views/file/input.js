// How a file reaches the page: dropped anywhere on it, or chosen.

import { h } from "../../base/dom.js";

const picker = h("input", { type: "file", hidden: true });

export function chooseFile() {
  picker.click();
}

export function onFile(listener) {
  document.body.append(picker);
  picker.addEventListener("change", () => {
    if (picker.files.length) listener(picker.files[0]);
    picker.value = ""; // So that the same file can be chosen again once it is mended.
  });

  const highlight = (on) => document.body.classList.toggle("dropping", on);
  const hasFile = (event) => event.dataTransfer.types.includes("Files");
  addEventListener("dragover", (event) => {
    if (!hasFile(event)) return;
    event.preventDefault();
    highlight(true);
  });
  addEventListener("dragleave", (event) => {
    if (!event.relatedTarget) highlight(false);
  });
  addEventListener("drop", (event) => {
    if (!hasFile(event)) return;
    event.preventDefault();
    highlight(false);
    if (event.dataTransfer.files.length) listener(event.dataTransfer.files[0]);
  });
}
