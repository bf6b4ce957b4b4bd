// SPDX-License-Identifier: GPL-2.0
// A module's firmware update.

import { request } from "./api.js";
import { fill, h, redrawn } from "./dom.js";
import { hex } from "./format.js";
import { askToChange } from "./login.js";
import { Resource } from "./resource.js";
import { valuesOf } from "./state.js";
import { bar, card, facts, hint, labelled, notice } from "./widgets.js";

const HEADER_BYTES = 32;
const POLL_MS = 500;

/** @param {Slot} slot @param {File} file */
function confirmUpdate(slot, file) {
	const standby = slot.pair?.role === "standby";
	const force = h("input", { type: "checkbox", name: "force" });
	const mayBeInUse = (slot.outputs || slot.pair) && valuesOf(slot)?.state !== "bootloader";
	return askToChange({
		title: `Update the firmware of slot ${slot.slot}?`,
		body: [
			facts([["File", file.name]]),
			h("p", {}, standby ? "Its partner keeps the terminals meanwhile." :
				"Meanwhile its inputs are not read and its outputs are off, whatever their safe " +
				"state. They stay off or preset until they are written again."),
			mayBeInUse &&
				h("label", { class: "check" }, force, "Go on although the slot is in use"),
		],
		action: "Update",
		movesOutputs: !standby && !!slot.outputs,
		submit: () => request("POST",
			`/slots/${slot.slot}/firmware?force=${force.checked}&layout=${slot.layout}`, file),
	});
}

/** @param {FirmwareUpdate | null} update @returns {Child[]} */
function progress(update) {
	if (!update || update.phase === "idle")
		return [];
	const { phase, revision, written = 0, size = 1, crc = 0, cause } = update;
	if (phase === "failed")
		return [notice("error", `The last update failed: ${cause}.`)];
	if (phase === "done")
		return [notice("ok", `Updated to revision ${revision}, CRC-32 ${hex(crc, 8)}.`)];
	const step = phase === "writing" ? `Writing: ${Math.floor(100 * written / size)} %` :
		phase === "entering" ? "Entering the bootloader" : "Starting the new firmware";
	return [h("p", {}, step), bar(written / size)];
}

/** @param {() => Slot} current @param {IoModule} module */
export function firmwareCard(current, module) {
	/** @type {Resource<FirmwareUpdate>} */
	const update = new Resource(`/slots/${current().slot}/firmware`);
	const failure = h("div", { class: "stack", role: "alert" });
	const input = h("input", { type: "file", name: "firmware", onchange });
	let attempts = 0;

	async function onchange() {
		const file = input.files?.[0];
		fill(failure);
		if (file && file.size > HEADER_BYTES + module.firmware_bytes)
			fill(failure, notice("error", `${file.name} is larger than the module's flash.`));
		else if (file)
			await confirmUpdate(current(), file);
		attempts++;
		input.value = "";
	}

	// The station is asked again and again only while an update runs.
	function source() {
		const running = ["entering", "writing", "starting"].includes(update.value?.phase ?? "");
		const state = valuesOf(current())?.state;
		if (running)
			return update.poll(POLL_MS);
		return state ? update.follow(`${state} ${attempts}`) : null;
	}

	return card("Firmware",
		hint(`Takes an image of up to ${Math.floor(module.firmware_bytes / 1024)} KiB. ` +
			"The other slots keep running."),
		labelled("Firmware file", input), failure,
		redrawn(h("div", { class: "stack", "aria-live": "polite" }), source, progress));
}
