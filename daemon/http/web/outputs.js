// SPDX-License-Identifier: GPL-2.0
// Setting outputs. Each write is confirmed in a dialog that says what it will do.

import { request } from "./api.js";
import { outputCautions } from "./cautions.js";
import { h, setText } from "./dom.js";
import { parseInteger, parseNumber, reason } from "./format.js";
import { hexEntry } from "./hex.js";
import { askToChange } from "./login.js";
import { state, valuesOf } from "./state.js";
import { pointTitle, rawRange, read, valueText } from "./values.js";
import { facts, hint, labelled, textInput, toast } from "./widgets.js";

/**
 * @param {Slot | null} slot null for the whole output image
 * @param {Pick<import("./dialog.js").Question, "title" | "body" | "action" | "update">} question
 * @param {() => object} change gives the request's body
 */
function askToWrite(slot, question, change) {
	const { rackVersion, rack } = state;
	const path = slot ? `/slots/${slot.slot}/outputs` : "/image/outputs";
	return askToChange({
		...question,
		body: [...question.body,
			hint("This drives the real terminals, and stays after you close the page.")],
		movesOutputs: true,
		cautions: () => outputCautions(slot, rackVersion),
		async submit() {
			await request("PATCH", path, { ...change(), layout: (slot ?? rack)?.layout });
			toast("Written.");
		},
	});
}

/** @param {Point} point */
function identify(point) {
	const now = h("strong");
	return {
		element: facts([
			["Module", `Slot ${point.slot.slot} · ${point.slot.module?.model}`],
			["Channel", pointTitle(point)],
			["Now", now],
		]),
		update: () => setText(now, valueText(point, read(point))),
	};
}

/** @param {Point} point */
function switchOutput(point) {
	// Fixed now: the button must not change its meaning under the user's finger.
	const target = read(point) ? 0 : 1;
	const action = target ? "Switch on" : "Switch off";
	const { element, update } = identify(point);
	const title = `${action} this output?`;
	return askToWrite(point.slot, { title, body: [element], action, update },
		() => ({ channels: { [point.channel.channel]: target } }));
}

/**
 * The raw value for what was typed, in the channel's unit.
 * @param {Point} point
 * @param {string} text
 */
function parseValue(point, text) {
	const { scale } = point.channel;
	if (!scale)
		return parseInteger(text, "The value", ...rawRange(point));

	const part = (parseNumber(text, "The value") - scale.low) / (scale.high - scale.low);
	if (!(part >= 0 && part <= 1))
		throw new Error(`The value must be from ${scale.low} to ${scale.high}.`);
	return Math.round(scale.raw_low + part * (scale.raw_high - scale.raw_low));
}

/** @param {Point} point */
function enterOutput(point) {
	const { scale, unit } = point.channel;
	const range = scale ? `${scale.low} to ${scale.high} ${unit}` : rawRange(point).join(" to ");
	const input = textInput("value");
	const preview = hint();
	const identity = identify(point);
	// A phone's keypad for numbers has no minus.
	input.inputMode = scale && Math.min(scale.low, scale.high) < 0 ? "text" : "decimal";

	function update() {
		identity.update();
		try {
			const raw = parseValue(point, input.value);
			setText(preview, `Will be ${valueText(point, raw)}${scale ? `, raw ${raw}` : ""}.`);
		} catch (error) {
			setText(preview, input.value && reason(error));
		}
	}

	const body = [identity.element, labelled(`New value, ${range}`, input), preview];
	return askToWrite(point.slot, { title: "Set this output", body, action: "Set output", update },
		() => ({ channels: { [point.channel.channel]: parseValue(point, input.value) } }));
}

/** @param {Point} point */
export function setChannel(point) {
	return point.side.kind === "digital" ? switchOutput(point) : enterOutput(point);
}

/** @param {Slot} slot @param {Side} side */
export function setSlotBytes(slot, side) {
	const entry = hexEntry(side.size, () => valuesOf(slot)?.outputs, side.bits >= 16);
	const title = `Write the outputs of slot ${slot.slot}`;
	return askToWrite(slot, { ...entry, title, action: "Write outputs" }, entry.read);
}

/** @param {number} size @param {() => string | null | undefined} current */
export function setImageBytes(size, current) {
	const entry = hexEntry(size, current, false);
	const title = "Write the output image";
	return askToWrite(null, { ...entry, title, action: "Write outputs" }, entry.read);
}
