// Stored text reaches the page only as text nodes.
"use strict";

const [box, status, order, facets, hits, previous, next] =
  ["box", "status", "order", "facets", "hits", "previous", "next"].map(id => document.getElementById(id));
const ticked = new Map();  // [field, the value as JSON], by those two as one string
let offset = 0, pageHits = 0, waiting = false, outdated = false;

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), {className, dir: "auto"});
  made.append(...children);
  return made;
}

function highlighted(tag, pieces) {
  return element(tag, "", ...pieces.map((piece, at) => at % 2 ? element("mark", "", piece) : piece));
}

function hitItem({id, title, snippet, values}) {
  const details = values.filter(([, value]) => value).map(([field, value]) => `${field}: ${value}`);
  if (title.join("") !== id) details.unshift(id);
  return element("li", "", highlighted("h3", title), highlighted("p", snippet),
                 element("p", "values", details.join("  ·  ")));
}

function facetLabel(field, {label, json, count}) {
  const key = JSON.stringify([field, json]);
  const tick = Object.assign(document.createElement("input"), {type: "checkbox", value: key});
  tick.checked = ticked.has(key);
  tick.onchange = () => {
    tick.checked ? ticked.set(key, [field, json]) : ticked.delete(key);
    search(0);
  };
  const row = element("label", "", tick, element("span", "label", label || "(empty)"),
                      element("span", "count", count?.toLocaleString("en") ?? ""));
  return Object.assign(row, {title: label, dir: "ltr"});
}

function show(answer) {
  const focused = facets.contains(document.activeElement) && document.activeElement.value;
  pageHits = answer.pageHits;
  document.title = `${answer.name}: nearkey preview`;
  status.textContent = `${answer.total.toLocaleString("en")} ${answer.total === 1 ? "match" : "matches"}` +
                       ` in ${answer.milliseconds.toFixed(1)} ms`;
  hits.replaceChildren(...answer.hits.map(hitItem));
  facets.replaceChildren(...answer.facets.filter(({values}) => values.length).flatMap(({field, values}) =>
    [element("h2", "", field), ...values.map(value => facetLabel(field, value))]));
  [...facets.querySelectorAll("input")].find(tick => tick.value === focused)?.focus();
  if (order.hidden && answer.orders.length) {
    order.append(...answer.orders.flatMap(field =>
      [new Option(`${field}, lowest first`, field), new Option(`${field}, highest first`, `-${field}`)]));
    order.hidden = false;
  }
  previous.hidden = !offset;
  next.hidden = offset + pageHits >= answer.total;
}

// One request at a time, so that answers come in order. Keystrokes meanwhile make one more.
async function search(from) {
  offset = from;
  outdated = waiting;
  if (waiting) return;
  waiting = true;
  const query = new URLSearchParams({q: box.value, sort: order.value, offset});
  for (const [field, json] of ticked.values()) {
    query.append("field", field);
    query.append("value", json);
  }
  try {
    const answer = await (await fetch(`search?${query}`)).json();
    answer.error ? status.textContent = answer.error : show(answer);
  } catch {
    status.textContent = "nearkey preview does not answer. Is it still running?";
  }
  waiting = false;
  if (outdated) search(offset);
}

box.oninput = order.onchange = () => search(0);
previous.onclick = () => search(Math.max(offset - pageHits, 0));
next.onclick = () => search(offset + pageHits);
search(0);
