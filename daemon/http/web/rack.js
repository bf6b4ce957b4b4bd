// SPDX-License-Identifier: GPL-2.0
// The first view: the station as it sits on the rail.

import { group, h, rebuilt, redrawn } from "./dom.js";
import { eventLog } from "./events.js";
import { faultList } from "./faults.js";
import { channelFinder } from "./finder.js";
import { UNKNOWN, plural, sentence, words } from "./format.js";
import { emptySlot, moduleCard } from "./module-card.js";
import { couplerRows } from "./redundancy.js";
import { state } from "./state.js";
import { powerBudget, watchdogBadge } from "./station.js";
import { badge, card, facts, heading } from "./widgets.js";

const LATEST_EVENTS = 5;

/** @returns {Caution} */
function summary() {
	const status = state.live?.status;
	if (!status)
		return { tone: "unknown", text: "No data" };
	if (status.condition !== "running") {
		const tone = status.condition === "starting" ? "unknown" : "error";
		return { tone, text: words(status.condition) };
	}
	if (!status.faults.length)
		return { tone: "ok", text: "Running, no faults" };
	const text = `Running, ${plural(status.faults.length, "fault")}`;
	return { tone: status.faults[0].severity, text };
}

function lampList() {
	/** @type {Lamp[]} */
	let lamps = [];
	const source = () => lamps = state.live?.status.lamps ??
		lamps.map(({ name }) => ({ name, pattern: "unknown", text: UNKNOWN }));
	return redrawn(h("ul", { class: "leds" }), source, () => lamps.map(({ name, pattern, text }) =>
		h("li", { title: text },
			h("span", { class: "led", "data-pattern": pattern, role: "img", "aria-label": pattern }),
			h("b", {}, name), h("span", {}, sentence(text)))));
}

function coupler() {
	const identity = () => [state.station?.identity.product, state.live?.status.role];
	return group(h("a", { class: "coupler", href: "#station" }),
		redrawn(h("div", { class: "nameplate" }), identity, ([product, role]) =>
			[h("strong", {}, product), role && role !== "standalone" && badge("info", words(role))]),
		lampList(),
		redrawn(h("div", { class: "foot" }), () => state.station?.network.address,
			(address) => [address ?? "No address"]));
}

/**
 * A run of empty slots is drawn as one gap.
 * @param {Slot[]} slots
 */
function modules(slots) {
	return slots.flatMap((slot, index) => {
		const firstFree = (slots[index - 1]?.slot ?? 0) + 1;
		const gap = firstFree < slot.slot ? [emptySlot(firstFree, slot.slot - 1)] : [];
		return [...gap, moduleCard(slot)];
	});
}

function overview() {
	const source = () => ({
		status: state.live && { ...state.live.status, lamps: null, faults: null },
		images: state.station?.images,
		power: state.station?.power,
	});
	return redrawn(h("div"), source, ({ status, images, power }) => [facts([
		...status ? couplerRows(status) : [],
		["Watchdog", status ? watchdogBadge(status.watchdog) : UNKNOWN],
		["Field power", !status ? UNKNOWN :
			status.field_power ? badge("ok", "Present") : badge("error", "Missing")],
		["Hot swap", !status ? UNKNOWN : status.hot_swap ? "On" : "Off"],
		["Images", images && `${plural(images.input_bytes, "byte")} in, ${images.output_bytes} out`],
		["System power", power && powerBudget(power)],
	])]);
}

export function rackView() {
	const verdict = redrawn(h("div", { class: "verdict" }), summary,
		({ tone, text }) => [badge(tone, text)]);
	const finder = channelFinder();
	return group(h("div", { class: "view" }),
		group(heading("Rack"), verdict, finder.input),
		finder.results,
		faultList(),
		group(h("section", { class: "rail", "aria-label": "Modules" }), coupler(),
			rebuilt(h("div", { class: "contents" }), () => state.rackVersion,
				() => modules(state.rack?.slots ?? []))),
		group(h("div", { class: "columns" }),
			card("Latest events", eventLog(() => "", LATEST_EVENTS)),
			card("Station", overview())));
}
