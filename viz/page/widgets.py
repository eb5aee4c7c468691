"""The parts of the page that need code in the browser."""

from typing import Any

import traitlets
from ipyvuetify.VuetifyTemplate import VuetifyTemplate

from kinweight.viz.page.uploads import MOST_UPLOAD_BYTES, Upload

_PICTURE = """
<template>
  <div class="kw-picture" :data-version="version">
    <img v-if="source" class="widget-image" :src="source" :alt="about">
  </div>
</template>
<script>
module.exports = {
  mounted() {
    this.observer = new ResizeObserver(() => {
      clearTimeout(this.timer);
      this.timer = setTimeout(() => this.resized([this.$el.clientWidth, this.$el.clientHeight]), 100);
    });
    this.observer.observe(this.$el);
    this.shown(this.version);
  },
  destroyed() { this.observer.disconnect(); clearTimeout(this.timer); },
  watch: { version(version) { setTimeout(() => this.shown(version)); } },
}
</script>
"""
_ACCESSIBILITY = """
<template><span hidden></span></template>
<script>
module.exports = {
  mounted() {
    document.documentElement.lang = "en";
    const name = () => {
      for (const field of document.querySelectorAll(".kw-page :is(input, textarea, [role=slider])")) {
        const label = field.closest(".v-input")?.querySelector("label") || field.closest("label")
          || field.closest(".kw-control")?.querySelector(".kw-name") || field.closest(".kw-view-bar");
        const text = label?.matches(".kw-view-bar") ? "Age group" : label?.textContent.trim();
        if (text && field.getAttribute("aria-label") !== text) field.setAttribute("aria-label", text);
      }
    };
    this.observer = new MutationObserver(name);
    this.observer.observe(document.body, { childList: true, subtree: true });
    name();
    this.move = event => {
      const tabs = [...document.querySelectorAll("[role=tab]")], at = tabs.indexOf(event.target);
      const to = { ArrowLeft: at - 1, ArrowRight: (at + 1) % tabs.length, Home: 0, End: -1 }[event.key];
      if (at < 0 || to === undefined) return;
      event.preventDefault();
      tabs.at(to).focus();
      tabs.at(to).click();
    };
    document.addEventListener("keydown", this.move);
  },
  destroyed() { this.observer.disconnect(); document.removeEventListener("keydown", this.move); },
}
</script>
"""
_FILE_BUTTON = """
<template>
  <label class="kw-upload">{{ label }}<input type="file" :multiple="multiple" @change="send"></label>
</template>
<script>
module.exports = {
  methods: {
    async send(event) {
      const files = [...event.target.files], step = 1 << 19;
      if (files.reduce((sum, file) => sum + file.size, 0) <= this.most_bytes)
        for (const [index, file] of files.entries())
          for (let at = 0; at < file.size; at += step)
            this.part(index, [await file.slice(at, at + step).arrayBuffer()]);
      if (files.length) this.sent(files.map(file => [file.name, file.size]));
      event.target.value = "";
    },
  },
}
</script>
"""


class Accessibility(VuetifyTemplate):
    """Names each control for screen readers, which Vuetify leaves undone, and lets arrow keys move between tabs."""

    template = traitlets.Unicode(_ACCESSIBILITY).tag(sync=True)


class Picture(VuetifyTemplate):
    """An image that reports the room it has, and each version once the browser has it."""

    template = traitlets.Unicode(_PICTURE).tag(sync=True)
    source = traitlets.Unicode().tag(sync=True)
    about = traitlets.Unicode().tag(sync=True)
    version = traitlets.Int(-1).tag(sync=True)
    when_shown = traitlets.Callable()
    when_resized = traitlets.Callable()

    def vue_shown(self, version: int) -> None:
        self.when_shown(version)

    def vue_resized(self, pixels: list[int]) -> None:
        self.when_resized(*pixels)


class FileButton(VuetifyTemplate):
    """Files come in parts, since a WebSocket's messages are limited."""

    template = traitlets.Unicode(_FILE_BUTTON).tag(sync=True)
    label = traitlets.Unicode().tag(sync=True)
    multiple = traitlets.Bool(False).tag(sync=True)
    most_bytes = traitlets.Int(MOST_UPLOAD_BYTES).tag(sync=True)
    when_sent = traitlets.Callable()

    def __init__(self, **traits: Any) -> None:
        super().__init__(**traits)
        self._parts: dict[int, bytearray] = {}

    def vue_part(self, index: int, buffers: list[memoryview]) -> None:
        # One part too many is kept, so that the files are refused and not read cut short.
        if sum(map(len, self._parts.values())) <= MOST_UPLOAD_BYTES:
            self._parts.setdefault(index, bytearray()).extend(buffers[0])

    def vue_sent(self, files: list[tuple[str, int]]) -> None:
        parts, self._parts = self._parts, {}
        self.when_sent([Upload(name, size, bytes(parts.get(k, b""))) for k, (name, size) in enumerate(files)])
