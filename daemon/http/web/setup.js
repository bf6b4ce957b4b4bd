// SPDX-License-Identifier: GPL-2.0
// The station's settings, its files and who may change them.

import { accessCard } from "./access.js";
import { request } from "./api.js";
import { restart } from "./commands.js";
import { ask } from "./dialog.js";
import { group, h, redrawn } from "./dom.js";
import { downloadsCard, restoreCard } from "./files.js";
import { fieldRows, fieldsForm } from "./form.js";
import { Resource } from "./resource.js";
import { revision } from "./state.js";
import { updateCard } from "./update.js";
import { button, card, heading, hint, notice } from "./widgets.js";

/** @param {import("./fields.js").Control[]} controls */
function layOut(controls) {
	const titles = new Set(controls.map(({ field }) => field.group));
	return [...titles].map((title) =>
		card(title, ...fieldRows(controls.filter(({ field }) => field.group === title))).element);
}

/** @param {FieldValue} address @param {() => Promise<unknown>} submit */
function askToMove(address, submit) {
	const port = location.port && `:${location.port}`;
	return ask({
		title: `Move the station to ${address}?`,
		body: [h("p", {}, "Masters that use the old address lose their connection, and so does this " +
			`page. Open ${location.protocol}//${address}${port}/ afterwards.`)],
		action: "Move",
		movesOutputs: true,
		submit,
	});
}

function settingsForm() {
	/** @type {Resource<{ fields: Field[] }>} */
	const settings = new Resource("/settings");

	/** @param {Record<string, FieldValue>} changes */
	function save(changes) {
		const send = async () => settings.value = await request("PATCH", "/settings", changes);
		return "ip_address" in changes ? askToMove(changes.ip_address, send) : send();
	}

	return group(h("div", { class: "stack" }),
		redrawn(h("div", { class: "stack" }), () => settings.error,
			(error) => [error && notice("error", error)]),
		fieldsForm(() => settings.follow(revision())?.fields ?? [], layOut, save));
}

export function setupView() {
	return group(h("div", { class: "view" }),
		heading("Setup"),
		group(h("div", { class: "columns" }),
			settingsForm(),
			group(h("div", { class: "stack" }),
				card("Restart", hint("Scans the rack and applies the stored settings."),
					h("div", { class: "buttons" }, button("Restart…", restart))),
				downloadsCard(), restoreCard(), updateCard(), accessCard())));
}
