// SPDX-License-Identifier: GPL-2.0
// A form of the station's fields. It sends only what was changed, and never overwrites an edit.

import { fill, h, redraw, setText } from "./dom.js";
import { control } from "./fields.js";
import { plural, reason, sentence } from "./format.js";
import { logIn } from "./login.js";
import { hint, notice, toast } from "./widgets.js";

/** @typedef {import("./fields.js").Control} Control */

/**
 * A control with its label and help.
 * @param {Control} control
 */
function fieldRow({ field, element }) {
	const range = field.type === "integer" && field.max !== undefined &&
		`From ${field.min ?? 0} to ${field.max}.`;
	const help = [field.help, range, field.at_restart && "Acts from the next restart."]
		.filter(Boolean).join(" ");
	return h("div", { class: "setting" },
		h("label", { for: element.id }, field.label, field.unit && ` (${field.unit})`),
		element, help && hint(help));
}

/**
 * Rows, after the reasons why some cannot be changed.
 * @param {Control[]} controls
 */
export function fieldRows(controls) {
	const reasons = new Set(controls.flatMap(({ field }) => field.unavailable || []));
	return [...[...reasons].map((text) => notice("info", sentence(text))), ...controls.map(fieldRow)];
}

/** @param {Control} control */
function edited({ field, read }) {
	try {
		return read() !== field.value;
	} catch {
		return true;
	}
}

/**
 * @param {() => Field[]} source
 * @param {(controls: Control[]) => Child[]} layOut
 * @param {(changes: Record<string, FieldValue>) => Promise<unknown>} save false if called off
 * @returns {Part}
 */
export function fieldsForm(source, layOut, save) {
	/** @type {Control[]} */
	let controls = [];
	let saves = 0;
	let drawnSaves = 0;
	let busy = false;
	const body = h("div", { class: "stack" });
	const failure = h("div", { class: "stack", role: "alert" });
	const count = h("span");
	const actions = h("div", { class: "buttons unsaved" },
		count, h("button", { type: "reset" }, "Discard"), h("button", { class: "primary" }, "Save"));

	function update() {
		if (!busy && (saves !== drawnSaves || !controls.some(edited))) {
			drawnSaves = saves;
			redraw(body, { fields: source(), saves }, ({ fields }) => {
				controls = fields.map(control);
				return layOut(controls);
			});
		}
		controls.forEach((each) => each.element.classList.toggle("edited", edited(each)));
		const edits = controls.filter(edited).length;
		actions.hidden = !edits;
		setText(count, plural(edits, "unsaved change"));
	}

	/** @param {Event} event */
	async function onsubmit(event) {
		event.preventDefault();
		if (busy || !controls.some(edited))
			return;
		busy = true;
		fill(failure);
		try {
			const changes = controls.filter(edited).map(({ field, read }) => [field.key, read()]);
			if (await logIn() && await save(Object.fromEntries(changes)) !== false) {
				saves++;
				toast("Saved.");
			}
		} catch (error) {
			fill(failure, notice("error", reason(error)));
			failure.scrollIntoView({ block: "center" });
		}
		busy = false;
		update();
	}

	function onreset() {
		fill(failure);
		// The controls have their old values only after this event.
		setTimeout(update);
	}

	const element = h("form", { class: "stack", onsubmit, onreset, oninput: update },
		body, failure, actions);
	return { element, update };
}
