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

/**
 * Fields of single channels go in a table, a column for each kind.
 * @param {Control[]} controls
 */
function layOut(controls) {
	const general = controls.filter(({ field }) => field.channel === undefined);
	const perChannel = controls.filter(({ field }) => field.channel !== undefined);
	const kindOf = (/** @type {Control} */ { field }) => field.key.split(".")[0];
	const kinds = [...new Map(perChannel.map((each) => [kindOf(each), each.field])).entries()];
	const channels = [...new Set(perChannel.map(({ field }) => field.channel))];
	const rows = channels.map((channel) => [String(channel), ...kinds.map(([kind]) =>
		perChannel.find((each) => each.field.channel === channel && kindOf(each) === kind)?.element)]);
	return [
		...kinds.map(([, { help }]) => help && hint(help)),
		rows.length > 0 && table(["Channel", ...kinds.map(([, { group }]) => group)], rows),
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
