// Pages are rendered by the gateway. This keeps them fresh, and sends uploads.
"use strict";

const REFRESH_MS = 2000;
const PATIENCE_MS = 10000;
const main = document.querySelector("main");
const stale = document.querySelector("#stale");
let latestRequest = 0;
let asking = false;
let freshAt = new Date();

// Changes `old` in place to match `fresh`, which keeps focus, selection and scrolling.
function morph(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old.nodeName !== fresh.nodeName || old.nodeType !== Node.ELEMENT_NODE) {
    old.replaceWith(fresh);
    return;
  }
  if (old.hasAttribute("data-keep")) return;
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) old.setAttribute(name, value);
  const olds = [...old.childNodes];
  const freshes = [...fresh.childNodes];
  freshes.forEach((node, index) => (olds[index] ? morph(olds[index], node) : old.append(node)));
  olds.slice(freshes.length).forEach((node) => node.remove());
}

// A page that cannot be refreshed says so: old good news must not pass for new.
function markStale(reason) {
  stale.textContent = `This page is as of ${freshAt.toLocaleTimeString()}. ${reason}`;
  stale.hidden = false;
}

async function refresh(signal) {
  const request = ++latestRequest;
  const address = location.href;
  let response, page;
  try {
    response = await fetch(address, { signal });
    page = new DOMParser().parseFromString(await response.text(), "text/html");
  } catch {
    if (request === latestRequest) markStale("The gateway does not answer.");
    return;
  }
  if (request !== latestRequest || address !== location.href) return;
  if (response.redirected) {
    location.assign(response.url);
  } else if (response.ok) {
    morph(main, page.querySelector("main"));
    document.title = page.title;
    stale.hidden = true;
    freshAt = new Date();
  } else {
    markStale(page.querySelector("#reason")?.textContent ?? `Status ${response.status}.`);
  }
}

async function keepFresh() {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
    if (!document.hidden) await refresh(AbortSignal.timeout(PATIENCE_MS));
  }
}

// One question at a time, and then only the latest: a what-if can keep the gateway busy.
async function show(address) {
  history.replaceState(null, "", address);
  if (asking) return;
  asking = true;
  for (let asked; asked !== location.href; ) {
    asked = location.href;
    main.ariaBusy = "true";
    await refresh();
  }
  main.ariaBusy = null;
  asking = false;
}

// XMLHttpRequest, because fetch reports no progress. The browser streams the file from disk.
function send(file, address, headers, progress) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("PUT", address);
    for (const [name, value] of Object.entries(headers)) request.setRequestHeader(name, value);
    request.upload.onprogress = (event) => (progress.value = event.loaded / (event.total || 1));
    request.onerror = () => reject(new Error("the file could not be read or sent"));
    request.onload = () =>
      request.status === 201 ? resolve() : reject(new Error(request.responseText));
    request.send(file);
  });
}

async function upload(file, target, progress) {
  const name = encodeURIComponent(file.name);
  const headers = { "X-CSRF-Token": target.csrfToken };
  const probe = await fetch(target.probe + name, { method: "HEAD", redirect: "manual" });
  if (!probe.ok) headers["If-None-Match"] = "*";
  else if (!confirm(`Replace ${file.name}?`)) return "Skipped";
  await send(file, target.upload + name, headers, progress);
  return "Stored";
}

function listUpload(file) {
  const [row, name, state, progress] = ["li", "bdi", "span", "progress"].map((tag) =>
    document.createElement(tag),
  );
  name.className = "name";
  name.textContent = file.name;
  progress.value = 0;
  progress.ariaLabel = "Sent";
  state.append(progress);
  row.append(name, state);
  document.querySelector("#uploads").append(row);
  return { file, state, progress };
}

async function uploadAll(files, target) {
  const warn = (event) => event.preventDefault();
  addEventListener("beforeunload", warn);
  for (const { file, state, progress } of files.map(listUpload)) {
    try {
      state.textContent = await upload(file, target, progress);
    } catch (error) {
      state.textContent = `Failed: ${error.message}`;
      state.className = "failed";
    }
  }
  removeEventListener("beforeunload", warn);
  await refresh();
}

main.addEventListener("click", (event) => {
  const link = event.target.closest("a[data-instant]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  show(link.href);
});

main.addEventListener("change", ({ target }) => {
  if (target.form?.hasAttribute("data-instant")) {
    show(`${target.form.action}?${new URLSearchParams(new FormData(target.form))}`);
  }
});

const picker = document.querySelector("#files");
if (picker) {
  picker.addEventListener("change", () => {
    uploadAll([...picker.files], picker.dataset);
    picker.value = "";
  });
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    event.preventDefault();
    uploadAll([...event.dataTransfer.files], picker.dataset);
  });
}

if (main.hasAttribute("data-live")) keepFresh();
