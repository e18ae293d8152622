// Fetches the page again, and swaps in the sections that differ. The server
// draws everything, so no text is ever turned into markup here.
"use strict";

const pause = 2000;

function inUse(section) {
  const selection = getSelection();
  return section.querySelector(":focus-visible") || (!selection.isCollapsed && selection.containsNode(section, true));
}

async function refresh() {
  const response = await fetch(location.href, { signal: AbortSignal.timeout(20000) });
  if (response.status === 401) {
    location.reload();
    return;
  }
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html").querySelector("main");
  const main = document.querySelector("main");
  const sections = [...fresh.children];
  if (sections.length !== main.children.length) {
    main.replaceChildren(...sections);
    return;
  }
  [...main.children].forEach((old, i) => {
    if (!old.isEqualNode(sections[i]) && !inUse(old)) old.replaceWith(sections[i]);
  });
}

async function loop() {
  if (!document.hidden) {
    document.getElementById("stale").hidden = await refresh().then(() => true, () => false);
  }
  setTimeout(loop, pause);
}

setTimeout(loop, pause);
