// SPDX-License-Identifier: GPL-2.0
// One slot: its channels, trend, bytes, parameters and module.

import { lastWriteText, outputCautions } from "./cautions.js";
import { addressList, channelRow } from "./channels.js";
import { group, h, rebuilt, redrawn } from "./dom.js";
import { faultList } from "./faults.js";
import { firmwareCard } from "./firmware.js";
import { UNKNOWN, hex, sentence } from "./format.js";
import { hexTable } from "./hex.js";
import { setSlotBytes } from "./outputs.js";
import { parametersCard } from "./parameters.js";
import { pairCard } from "./redundancy.js";
import { Resource } from "./resource.js";
import { findSlot, revision, state, valuesOf } from "./state.js";
import { trendCard } from "./trend.js";
import { DIRECTIONS, pointsOf, slotHealth } from "./values.js";
import { badge, button, card, facts, heading, hint, icon, notice } from "./widgets.js";

/** @param {number} number */
function neighbours(number) {
	function source() {
		const numbers = state.rack?.slots.map(({ slot }) => slot) ?? [];
		return [numbers.filter((other) => other < number).pop(),
			numbers.find((other) => other > number)];
	}
	/** @param {"previous" | "next"} name @param {number | undefined} slot */
	const link = (name, slot) => slot !== undefined && h("a",
		{ class: "button", href: `#slot/${slot}`, "aria-label": `${sentence(name)}: slot ${slot}` },
		name === "previous" && icon(name), String(slot), name === "next" && icon(name));
	return redrawn(h("nav", { class: "buttons", "aria-label": "Slots" }), source,
		([previous, next]) => [link("previous", previous), link("next", next)]);
}

/** @param {Slot} slot */
function writerNote(slot) {
	function source() {
		const values = valuesOf(slot);
		const write = values?.last_write;
		return !values ? UNKNOWN : write ? lastWriteText(write) : "nobody yet";
	}
	// The banner above every view tells of a standby.
	const cautions = () =>
		valuesOf(slot)?.live && state.live?.status.role !== "standby" ? outputCautions(slot) : [];
	return group(h("div", { class: "stack" }),
		redrawn(h("p", { class: "hint writer" }), source, (text) => [`Last written by: ${text}`]),
		redrawn(h("div", { class: "stack" }), cautions, (found) =>
			found.map(({ tone, text }) => tone !== "info" && notice("warning", text))));
}

/** @param {() => Slot} current @param {Direction} direction @param {Resource<Slot>} detail */
function channelsCard(current, direction, detail) {
	// Only the slot's own document has each channel's addresses.
	/** @type {Slot | null} */
	let known = null;
	let version = 0;
	function source() {
		const fetched = detail.follow(revision());
		if (fetched && fetched !== known)
			[known, version] = [fetched, version + 1];
		return [state.rackVersion, version];
	}
	return card(sentence(direction), rebuilt(h("div", { class: "stack" }), source, () => {
		const slot = current();
		const channels = known?.layout === slot.layout ? known[direction]?.channels : [];
		const rows = pointsOf(slot, direction).map((point) =>
			channelRow(point, addressList(channels?.[point.channel.channel]?.addresses ?? [])));
		const list = group(h("ul", { class: "channels" }), ...rows);
		return direction === "outputs" ? [writerNote(slot), list] : [list];
	}));
}

/** @param {() => Slot} current @param {Direction} direction */
function bytesCard(current, direction) {
	const side = current()[direction];
	return side && card(direction === "inputs" ? "Input bytes" : "Output bytes",
		hexTable(side.size, () => valuesOf(current())?.[direction]),
		direction === "outputs" && h("div", { class: "buttons" },
			button("Write in hex…", () => setSlotBytes(current(), side))));
}

/** @param {() => Slot} current @param {IoModule} module */
function moduleFacts(current, module) {
	function source() {
		const { active, local } = current();
		return { active, local, errors: valuesOf(current())?.errors };
	}
	return card("Module", redrawn(h("div"), source, ({ active, local, errors }) => [facts([
		["Model", module.model],
		["In the images", !active && "No: the slot is inactive"],
		["Outputs", local && "Left to programs on the station"],
		["Id", `0x${hex(module.id, 4)}`],
		["Vendor", String(module.vendor)],
		["Serial number", String(module.serial)],
		["Revision", module.revision],
		[module.current_ma < 0 ? "Supplies" : "Draws", `${Math.abs(module.current_ma)} mA`],
		["Times silent", String(errors ?? UNKNOWN)],
	])]));
}

/** @param {Slot} first @param {IoModule} module */
function slotBody(first, module) {
	const current = () => findSlot(first.slot) ?? first;
	const sides = DIRECTIONS.filter((direction) => first[direction]);
	/** @type {Resource<Slot>} */
	const detail = new Resource(`/slots/${first.slot}`);
	const cell = () => h("div", { class: "stack" });
	return group(h("div", { class: "columns slot" }),
		group(cell(), ...sides.map((direction) => channelsCard(current, direction, detail)),
			!sides.length && card("Channels", hint("This module has no inputs or outputs."))),
		group(cell(), pairCard(first.slot), sides.length > 0 && trendCard(current),
			...sides.map((direction) => bytesCard(current, direction)), moduleFacts(current, module)),
		group(cell(), module.parameter_bytes > 0 && parametersCard(current, module.parameter_bytes),
			module.firmware_bytes > 0 && firmwareCard(current, module)));
}

/** @param {string} argument the slot's number */
export function slotView(argument) {
	const number = Number(argument);
	function health() {
		const slot = findSlot(number);
		return slot && slotHealth(slot);
	}
	// A new name for a channel must not wipe the trend, or parameters that are being edited.
	function shape() {
		const slot = findSlot(number);
		return slot &&
			[slot.module, ...DIRECTIONS.map((direction) => slot[direction]?.channels.length)];
	}
	return group(h("div", { class: "view" }),
		group(heading(Number.isInteger(number) ? `Slot ${number}` : "No such slot"),
			redrawn(h("div", { class: "verdict" }), health,
				(found) => [found && badge(found.tone, found.text)]),
			neighbours(number)),
		redrawn(h("p", { class: "subtitle" }), () => findSlot(number)?.module, (module) =>
			module ? [h("strong", {}, module.model), ` ${module.description}`] :
				["The last scan found no module here."]),
		faultList(number),
		rebuilt(h("div"), shape, () => {
			const slot = findSlot(number);
			return slot?.module ? [slotBody(slot, slot.module)] : [];
		}));
}
