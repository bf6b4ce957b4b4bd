// SPDX-License-Identifier: GPL-2.0
// The small pieces that every view is made of.

import { fill, group, h, svg } from "./dom.js";

const RING = "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18z";

// Each tone has a shape of its own, so that none is told by colour alone.
const ICONS = {
	ok: `${RING}M8 12.5l3 3 5-6`,
	info: `${RING}M12 11v5M12 8v.01`,
	warning: "M12 3.5 2.5 20h19zM12 10v4M12 17v.01",
	error: "M8.5 3h7L21 8.5v7L15.5 21h-7L3 15.5v-7zM9 9l6 6M15 9l-6 6",
	unknown: `${RING}M8 12h8`,
	rack: "M4 4h6v16H4zM13 4h3v16h-3zM20 4v16",
	data: "M4 5h16v14H4zM4 10h16M4 14.5h16M10 5v14",
	events: `${RING}M12 7v5l3 2`,
	station: "M4 4h16v7H4zM4 14h16v6H4zM8 7.5v.01M8 17v.01",
	setup: "M4 7h16M4 17h16M9 4v6M15 14v6",
	edit: "M4 20l1-4L16 5l3 3L8 19zM14 7l3 3",
	download: "M12 4v11M7 11l5 5 5-5M5 20h14",
	lock: "M6 11h12v9H6zM8 11V8a4 4 0 0 1 8 0v3",
	previous: "M15 5l-7 7 7 7",
	next: "M9 5l7 7-7 7",
};

/** @typedef {keyof typeof ICONS} IconName */

/** @param {IconName} name */
export function icon(name) {
	return svg("svg", { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" },
		svg("path", { d: ICONS[name] ?? ICONS.info }));
}

/** @param {Tone} tone @param {string} text */
export function badge(tone, text) {
	return h("span", { class: `badge ${tone}` }, icon(tone), h("span", {}, text));
}

/** @param {Tone} tone @param {Child[]} children */
export function notice(tone, ...children) {
	return h("div", { class: `notice ${tone}` }, icon(tone), h("div", {}, ...children));
}

/** @param {Child[]} children */
export function hint(...children) {
	return h("p", { class: "hint" }, ...children);
}

/** @param {string} label @param {() => unknown} onclick @param {string} [key] see redraw() */
export function button(label, onclick, key = label) {
	return h("button", { type: "button", "data-key": key, onclick }, label);
}

/** @param {string} label @param {HTMLElement} control */
export function labelled(label, control) {
	return h("label", { class: "field" }, h("span", {}, label), control);
}

/**
 * For names and numbers, which a phone must not correct.
 * @param {string} name
 */
export function textInput(name, value = "") {
	return h("input", {
		type: "text", name, value,
		autocomplete: "off", autocapitalize: "off", autocorrect: "off", spellcheck: "false",
	});
}

/** @param {string} title @param {(Part | Child)[]} members */
export function card(title, ...members) {
	const element = h("section", { class: "card", "aria-label": title }, h("h2", {}, title));
	return group(element, ...members);
}

/** @param {string} title @param {Child[]} tools */
export function heading(title, ...tools) {
	return h("div", { class: "heading" }, h("h1", { tabindex: -1 }, title), ...tools);
}

/** @param {[string, Child][]} rows those with no value are left out */
export function facts(rows) {
	return h("dl", { class: "facts" }, ...rows.map(([name, value]) =>
		value && h("div", {}, h("dt", {}, name), h("dd", {}, value))));
}

/** @param {string[]} columns @param {Child[][]} rows */
export function table(columns, rows) {
	return h("table", {},
		h("thead", {}, h("tr", {}, ...columns.map((name) => h("th", { scope: "col" }, name)))),
		h("tbody", {}, ...rows.map((row) =>
			h("tr", {}, ...row.map((cell) => h("td", {}, cell))))));
}

/** @param {number} fraction */
export function bar(fraction = 0) {
	const element = h("span", { class: "bar" }, h("span"));
	setBar(element, fraction);
	return element;
}

/** @param {HTMLElement} element @param {number} fraction */
export function setBar(element, fraction) {
	element.style.setProperty("--level", String(Math.min(Math.max(fraction, 0), 1)));
}

const TOAST_MS = 5000;
export const toasts = h("div", { class: "toasts", role: "status" });

/**
 * Confirms a change.
 * @param {string} text
 */
export function toast(text) {
	const element = notice("ok", text);
	fill(toasts, element);
	setTimeout(() => element.remove(), TOAST_MS);
}
