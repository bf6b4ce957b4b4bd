// SPDX-License-Identifier: GPL-2.0
// A module's parameters, as labelled fields and as bytes.

import { request } from "./api.js";
import { h, redrawn } from "./dom.js";
import { fieldRows, fieldsForm } from "./form.js";
import { hexEntry, hexTable } from "./hex.js";
import { askToChange } from "./login.js";
import { Resource } from "./resource.js";
import { changed, revision, valuesOf } from "./state.js";
import { button, card, hint, table, toast } from "./widgets.js";

/** @typedef {import("./fields.js").Control} Control */

/** @param {Control | undefined} control */
function cell(control) {
	return control?.field.type === "boolean" ?
		h("label", { class: "check" }, control.element, "On") : control?.element;
}

/**
 * Fields of single channels go in a table, with a column for each group.
 * @param {Control[]} controls
 */
function layOut(controls) {
	const general = controls.filter(({ field }) => field.channel === undefined);
	const single = controls.filter(({ field }) => field.channel !== undefined);
	const groups = [...new Set(single.map(({ field }) => field.group))];
	const channels = [...new Set(single.map(({ field }) => field.channel))];
	const rows = channels.map((channel) => [String(channel), ...groups.map((group) =>
		cell(single.find(({ field }) => field.channel === channel && field.group === group)))]);
	return [
		groups.includes("Fault action") && hint("What each output does in the safe state, as when " +
			"the watchdog trips or the station stops."),
		rows.length > 0 && table(["Channel", ...groups], rows),
		...fieldRows(general),
	];
}

/** @param {() => Slot} current @param {number} size */
export function parametersCard(current, size) {
	const path = `/slots/${current().slot}/parameters`;
	/** @type {Resource<ModuleParameters>} */
	const parameters = new Resource(path);
	const answers = () => valuesOf(current())?.state === "ok";
	const load = () => parameters.follow(answers() ? revision() : null);

	/** @param {object} change @param {number} layout */
	async function save(change, layout) {
		parameters.value = await request("PATCH", path, { ...change, layout });
		changed();
	}

	function enterBytes() {
		const { slot, layout } = current();
		const entry = hexEntry(size, () => parameters.value?.hex, false);
		return askToChange({
			...entry, title: `Write the parameters of slot ${slot}`, action: "Write parameters",
			async submit() {
				await save(entry.read(), layout);
				toast("Saved.");
			},
		});
	}

	function problem() {
		if (!answers())
			return "They cannot be read or changed now." + (load() ? " These are the last known." : "");
		return parameters.error || (load() ? "" : "Reading…");
	}

	return card("Parameters",
		redrawn(h("div", { class: "stack" }), problem, (text) => [text && hint(text)]),
		fieldsForm(() => load()?.fields ?? [], layOut, (fields) => save({ fields }, current().layout)),
		h("h3", {}, "As bytes"),
		hexTable(size, () => parameters.value?.hex),
		h("div", { class: "buttons" }, button("Write in hex…", enterBytes)));
}
