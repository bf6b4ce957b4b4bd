// SPDX-License-Identifier: GPL-2.0
// Why a write to outputs would be refused, or would not last.

import { duration, sentence } from "./format.js";
import { state, valuesOf } from "./state.js";
import { slotHealth } from "./values.js";

// A master that wrote this recently is taken to be writing cyclically.
const RECENT_S = 10;

/**
 * By the station's clock, which may differ from the browser's.
 * @param {LastWrite} write
 */
function age(write) {
	return (Date.parse(state.live?.time ?? write.time) - Date.parse(write.time)) / 1000;
}

/** @param {LastWrite} write */
function writer({ service, peer }) {
	return peer ? `${service} from ${peer}` : service;
}

/** @param {LastWrite} write */
export function lastWriteText(write) {
	return `${writer(write)}, ${age(write) < 2 ? "just now" : `${duration(age(write))} ago`}`;
}

export const STANDBY = "This coupler is the standby, and refuses every change to outputs and " +
	"settings as busy. Make them on the master's page.";

/**
 * Why nothing in the rack can be changed now, if that is so.
 * @param {number} rackVersion that the user was looking at
 */
export function changeRefusal(rackVersion) {
	const status = state.live?.status;
	if (!status)
		return "There is no connection to the station.";
	if (rackVersion !== state.rackVersion)
		return "The rack, its roles or its labels have changed. Close this and look again.";
	if (state.session?.denied)
		return sentence(state.session.denied);
	if (status.role === "standby")
		return STANDBY;
	return status.condition === "running" ? "" :
		`The station is not running: ${status.condition_text}.`;
}

/** @param {number} rackVersion that the user was looking at */
function stationRefusal(rackVersion) {
	const status = state.live?.status;
	const refusal = changeRefusal(rackVersion);
	if (refusal || !status)
		return refusal;
	if (status.recovery)
		return "The station is in recovery mode, which keeps the outputs off.";
	if (status.controlled)
		return "A cyclic master controls the outputs. They cannot be set here until it disconnects.";
	if (status.output_mode !== "normal")
		return `A master holds the outputs in the ${status.output_mode} state, so they cannot be set.`;
	return "";
}

/** @param {Slot} slot */
function slotRefusal(slot) {
	const values = valuesOf(slot);
	if (!values?.live || !slot.active)
		return `Slot ${slot.slot} is not exchanging data: ${slotHealth(slot).text.toLowerCase()}.`;
	if (values.owner && values.owner !== "station")
		return `Another program on the station, ${values.owner}, holds these outputs.`;
	return slot.local ? "These outputs are left to programs on the station." : "";
}

/** @param {Slot[]} slots @returns {Caution[]} */
function rivals(slots) {
	const [write] = slots.flatMap((slot) => valuesOf(slot)?.last_write ?? [])
		.filter(({ service }) => service !== "http")
		.sort((a, b) => age(a) - age(b));
	if (!write)
		return [];
	const text = age(write) < RECENT_S ?
		`A master is writing these outputs (${writer(write)}) and will overwrite your value.` :
		`A master wrote these outputs earlier (${writer(write)}). Its next write replaces yours.`;
	return [{ tone: age(write) < RECENT_S ? "warning" : "info", text }];
}

/**
 * @param {Slot | null} slot null for the whole output image
 * @param {number} rackVersion that the user was looking at
 * @returns {Caution[]}
 */
export function outputCautions(slot, rackVersion = state.rackVersion) {
	const refusal = stationRefusal(rackVersion) || (slot && slotRefusal(slot));
	if (refusal)
		return [{ tone: "error", text: refusal }];

	const cautions = rivals(slot ? [slot] : state.rack?.slots ?? []);
	if (state.live?.status.watchdog.tripped) {
		cautions.push({ tone: "warning", text: "The watchdog has tripped. Unless it recovers by " +
			"itself, writes are refused until it is cleared." });
	}
	return cautions;
}
