// SPDX-License-Identifier: GPL-2.0
// A control for each type of field that the station describes.

import { h } from "./dom.js";
import { parseInteger } from "./format.js";
import { textInput } from "./widgets.js";

/**
 * @typedef {object} Control
 * @property {Field} field
 * @property {HTMLElement} element
 * @property {() => FieldValue} read throws if what was typed is no value
 */

/** @param {Field} field */
function checkbox(field) {
	const element = h("input", { type: "checkbox", name: field.key, checked: Boolean(field.value) });
	return { element, read: () => element.checked };
}

/** @param {Field} field */
function integer(field) {
	const element = textInput(field.key, String(field.value));
	element.inputMode = (field.min ?? 0) < 0 ? "text" : "numeric";
	return {
		element,
		// A value that came out of range by another way must not block the other fields.
		read: () => element.value === element.defaultValue ? field.value :
			parseInteger(element.value, field.label, field.min, field.max),
	};
}

/** @param {Field} field */
function choice(field) {
	const choices = [...field.choices ?? []];
	if (!choices.some(({ value }) => value === field.value))
		choices.push({ value: Number(field.value), label: `Other (${field.value})` });
	const element = h("select", { name: field.key }, ...choices.map(({ value, label }) =>
		h("option", { value, selected: value === field.value }, label)));
	return { element, read: () => Number(element.value) };
}

/** @param {Field} field */
function flags(field) {
	const choices = field.choices ?? [];
	const boxes = choices.map(({ value }) => h("input",
		{ type: "checkbox", name: field.key, value, checked: Boolean(Number(field.value) & value) }));
	return {
		element: h("fieldset", { class: "flags" }, ...choices.map(({ label }, index) =>
			h("label", { class: "check" }, boxes[index], label))),
		read: () => boxes.reduce((sum, { checked, value }) =>
			checked ? sum | Number(value) : sum & ~Number(value), Number(field.value)),
	};
}

/** @param {Field} field */
function text(field) {
	const element = textInput(field.key, String(field.value));
	return { element, read: () => element.value.trim() };
}

/** @type {Record<string, (field: Field) => Omit<Control, "field">>} */
const TYPES = { boolean: checkbox, integer, choice, flags };

/** @param {Field} field @returns {Control} */
export function control(field) {
	const { element, read } = (TYPES[field.type] ?? text)(field);
	element.id = `field-${field.key}`;
	element.dataset.key = field.key;
	element.setAttribute("aria-label", field.label);
	element.toggleAttribute("disabled", Boolean(field.unavailable));
	return { field, element, read };
}
