"use strict";
// Elements, numbers and addresses. A name from a user's file enters the document only as a text
// node, through `make`, and an address only through `address`.

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.flat().filter((child) => child != null && child !== false));
  return element;
}

function address(view, names) {
  const given = Object.entries(names).filter(([, name]) => name != null);
  return `#${view}?${new URLSearchParams(given)}`;
}

const link = (view, names, words) =>
  make("a", { href: address(view, names), className: view }, make("bdi", {}, words));
const quiet = (...words) => make("span", { className: "quiet" }, ...words);
const joined = (items, between = ", ") => items.flatMap((item, i) => (i ? [between, item] : [item]));
const thousands = (size) => size.toLocaleString("en");
const count = (size, noun) => `${thousands(size)} ${noun}${size === 1 ? "" : "s"}`;
const shellWord = (name) => (/^[\w.:@%+=,/-]+$/.test(name) ? name : `'${name.replaceAll("'", "'\\''")}'`);

function number(value, digits = 3) {
  if (value == null) return "";
  const size = Math.abs(value);
  let text = value.toPrecision(digits);
  if (size === 0) text = "0";
  else if (size < 1e-3 || size >= 1e6) text = value.toExponential(digits - 1).replace("+", "");
  else if (size >= 1e3 || text.includes("e")) text = thousands(Number(text));
  return text.replaceAll("-", "−");
}

const pValue = (value) => (value != null && value < 1e-300 ? "<1e−300" : number(value, 2));
const percent = (share) => (share == null ? "" : `${Math.round(100 * share)}%`);
const interval = (low, high) => (low == null ? "" : `${number(low)} to ${number(high)}`);

function chance(probability) {
  if (probability == null) return "";
  return probability < 0.005 ? "<0.01" : probability >= 0.995 ? ">0.99" : probability.toFixed(2);
}

function place(chromosome, position) {
  if (!chromosome) return "";
  return `chr ${chromosome}${position == null ? "" : `: ${(position / 1e6).toFixed(3)} Mb`}`;
}

/** Return a name that fits on one line of a chart. Both ends stay, as either may tell. */
function short(name, most = 24) {
  const letters = [...name.replace(/\s/g, " ")], kept = Math.floor((most - 1) / 2);
  if (letters.length > most) letters.splice(kept, letters.length - 2 * kept, "…");
  return letters.join("");
}
