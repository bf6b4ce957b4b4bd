// SPDX-License-Identifier: GPL-2.0
// Files from the station, and a backup going back to it.

import { request } from "./api.js";
import { fill, h, redrawn } from "./dom.js";
import { plural, reason, sentence } from "./format.js";
import { askToChange, logIn } from "./login.js";
import { state } from "./state.js";
import { card, facts, hint, icon, labelled, notice, toast } from "./widgets.js";

const MAX_BACKUP_BYTES = 1 << 20;

export function downloadsCard() {
	return card("Downloads", redrawn(h("div", { class: "downloads" }),
		() => state.station?.downloads ?? [],
		(downloads) => downloads.map(({ label, path }) =>
			h("a", { class: "button", href: path, download: true }, icon("download"), label))));
}

/**
 * Has the station check the file, and asks before it is applied.
 * @param {File} file
 */
async function restore(file) {
	if (file.size > MAX_BACKUP_BYTES)
		throw new Error(`${file.name} is no backup: it is larger than 1 MiB.`);
	// A copy, so that what is applied is what was checked.
	const bytes = new Blob([await file.arrayBuffer()]);
	/** @type {Restored} */
	const found = await request("POST", "/restore?dry_run=true&force=true", bytes);
	const keepNetwork = h("input", { type: "checkbox", name: "keep_network" });
	const force = h("input", { type: "checkbox", name: "force" });

	await askToChange({
		title: "Restore this backup?",
		body: [
			facts([
				["File", file.name],
				["Holds", `${plural(found.settings, "setting")}, ${plural(found.labels, "label")}, ` +
					`parameters of ${plural(found.slots, "slot")}${found.pinned ? ", a pin" : ""}`],
			]),
			...found.warnings.map((warning) => notice("warning", sentence(warning))),
			h("label", { class: "check" }, keepNetwork, "Keep this station's network settings"),
			found.warnings.length > 0 &&
				h("label", { class: "check" }, force, "Restore even if the rack differs"),
			h("p", {}, "It replaces the stored settings. The station then restarts, and all outputs " +
				"go to their safe state."),
		],
		action: "Restore and restart",
		movesOutputs: true,
		async submit() {
			const query = `force=${force.checked}&keep_network=${keepNetwork.checked}`;
			await request("POST", `/restore?${query}`, bytes);
			toast("Restored. The station is restarting.");
		},
	});
}

export function restoreCard() {
	const failure = h("div", { class: "stack", role: "alert" });
	const input = h("input", { type: "file", name: "backup", onchange });

	async function onchange() {
		const file = input.files?.[0];
		fill(failure);
		try {
			if (file && await logIn())
				await restore(file);
		} catch (error) {
			fill(failure, notice("error", reason(error)));
		}
		input.value = "";
	}

	return card("Restore",
		hint("The file is checked whole, and you are asked before any of it applies."),
		labelled("Backup file", input), failure);
}
