// SPDX-License-Identifier: GPL-2.0
// Redundant couplers and pairs of modules: who has which role, and changing a pair's.

import { request } from "./api.js";
import { changeRefusal } from "./cautions.js";
import { h, redrawn } from "./dom.js";
import { words } from "./format.js";
import { askToChange } from "./login.js";
import { findSlot, state } from "./state.js";
import { slotHealth } from "./values.js";
import { badge, button, card, facts, hint, toast } from "./widgets.js";

/** @type {Record<Status["partner"], Caution>} */
const PARTNERS = {
	ready: { tone: "ok", text: "Ready" },
	late: { tone: "warning", text: "Late: cannot take over" },
	none: { tone: "warning", text: "Not running" },
};

/**
 * Rows for facts(); none unless this is one of two couplers.
 * @param {Pick<Status, "role" | "partner">} status
 * @returns {[string, Child][]}
 */
export function couplerRows({ role, partner }) {
	const { tone, text } = PARTNERS[partner];
	return role === "standalone" ? [] :
		[["This coupler", words(role)], ["Other coupler", badge(tone, text)]];
}

/**
 * @param {Slot} slot
 * @param {"single" | "paired" | "active"} role
 * @param {{ title: string, action: string, effect: string, done: string }} texts
 */
function askForRole({ slot, layout }, role, { title, action, effect, done }) {
	const { rackVersion } = state;
	return askToChange({
		title, action, body: [h("p", {}, effect)], movesOutputs: true,
		cautions() {
			const text = changeRefusal(rackVersion);
			return text ? [{ tone: "error", text }] : [];
		},
		async submit() {
			await request("PUT", `/slots/${slot}/role`, { role, layout });
			toast(done);
		},
	});
}

/** @param {Slot[]} members */
function pair([lower, upper]) {
	return askForRole(lower, "paired", {
		title: `Pair slots ${lower.slot} and ${upper.slot}?`,
		action: "Pair",
		effect: "Only for modules that are wired to the same terminals. One then drives and the " +
			"other stands by, with the same parameters. If their outputs differ now, both go to " +
			"the safe state.",
		done: "Paired.",
	});
}

/** @param {Slot[]} members */
function unpair([lower, upper]) {
	return askForRole(lower, "single", {
		title: `Unpair slots ${lower.slot} and ${upper.slot}?`,
		action: "Unpair",
		effect: "Both modules then drive their outputs, and neither takes over from the other.",
		done: "Unpaired.",
	});
}

/** @param {Slot} standby */
function switchOver(standby) {
	return askForRole(standby, "active", {
		title: `Switch over to slot ${standby.slot}?`,
		action: "Switch over",
		effect: `It takes over with the outputs as they stand, and slot ${standby.pair?.partner} ` +
			"stands by. Unless the two have an interlock, the terminals are off for up to 2 cycles.",
		done: `Slot ${standby.slot} is active.`,
	});
}

/**
 * The two slots that are a pair or could be one, the lower first; else none.
 * @param {number} number either of them
 */
function membersOf(number) {
	const first = number - (number + 1) % 2;
	const [lower, upper] = [findSlot(first), findSlot(first + 1)];
	if (!lower?.module || !upper?.module)
		return [];
	const alike = lower.module.id === upper.module.id && lower.module.vendor === upper.module.vendor;
	return lower.pair || alike ? [lower, upper] : [];
}

/** @param {Slot} slot @returns {[string, Child]} */
function memberRow(slot) {
	const { tone, text } = slotHealth(slot);
	return [`Slot ${slot.slot}`, h("span", { class: "member" }, roleOf(slot), badge(tone, text))];
}

/**
 * Empty with no connection, as the roles may have changed since.
 * @param {Slot} slot
 */
export function roleOf(slot) {
	return state.live && slot.pair ? words(slot.pair.role) : "";
}

/** @param {Slot[]} members */
function pairControls(members) {
	const standby = members.find((slot) => slot.pair?.role === "standby");
	if (!members[0].pair) {
		return [
			hint(`Slots ${members[0].slot} and ${members[1].slot} hold the same type of module, ` +
				"so one can stand by for the other."),
			h("div", { class: "buttons" }, button("Pair…", () => pair(members), "pairing")),
		];
	}
	return [
		facts(members.map(memberRow)),
		h("div", { class: "buttons" },
			standby && button("Switch over…", () => switchOver(standby)),
			button("Unpair…", () => unpair(members), "pairing")),
	];
}

/**
 * Empty for a slot that cannot be paired.
 * @param {number} number
 * @returns {Part}
 */
export function pairCard(number) {
	const source = () => [state.rackVersion, membersOf(number).map(slotHealth)];
	return redrawn(h("div", { class: "stack" }), source, () => {
		const members = membersOf(number);
		return [members.length > 0 && card("Redundancy", ...pairControls(members)).element];
	});
}
