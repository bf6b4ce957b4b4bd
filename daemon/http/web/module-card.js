// SPDX-License-Identifier: GPL-2.0
// One module on the rail, with a lamp or a bar for each channel.

import { group, h, redrawn, setText } from "./dom.js";
import { hex } from "./format.js";
import { roleOf } from "./redundancy.js";
import { valuesOf } from "./state.js";
import {
	DIRECTIONS, fraction, pointTitle, pointsOf, read, sideTag, slotHealth, valueText,
} from "./values.js";
import { badge, bar, setBar } from "./widgets.js";

// What fits on a card. The slot's view has the rest.
const MAX_SHOWN = { digital: 32, analog: 16, bytes: 16 };
const MAX_READINGS = 4;

/** @param {Point} point @returns {Part} */
export function lamp(point) {
	const element = h("span", { class: "lamp", title: pointTitle(point) },
		String(point.channel.channel));
	return {
		element,
		update() {
			const raw = read(point);
			const value = raw === null ? "unknown" : raw ? "on" : "off";
			if (element.dataset.value !== value)
				element.dataset.value = value;
		},
	};
}

/** @param {Point} point @param {boolean} withReading @returns {Part} */
function gauge(point, withReading) {
	const level = bar();
	const reading = h("span", { class: "reading" });
	return {
		element: h("span", { class: "gauge", title: pointTitle(point) },
			h("span", {}, String(point.channel.channel)), withReading && reading, level),
		update() {
			const raw = read(point);
			setText(reading, valueText(point, raw));
			setBar(level, raw === null ? 0 : fraction(point, raw));
			level.classList.toggle("unknown", raw === null);
		},
	};
}

/** @param {Point} point @returns {Part} */
function byte(point) {
	const element = h("span", { class: "byte", title: pointTitle(point) });
	return {
		element,
		update() {
			const raw = read(point);
			setText(element, raw === null ? "––" : hex(raw, 2));
		},
	};
}

/** @param {Slot} slot @param {Direction} direction */
function face(slot, direction) {
	const side = slot[direction];
	if (!side)
		return null;
	const share = slot.inputs && slot.outputs ? 0.5 : 1;
	const points = pointsOf(slot, direction).slice(0, MAX_SHOWN[side.kind] * share);
	const hidden = side.channels.length - points.length;
	const dense = points.length > share * (side.kind === "analog" ? MAX_READINGS : 16);
	const draw = { digital: lamp, analog: gauge, bytes: byte }[side.kind];
	const tag = sideTag(slot, direction);
	return group(h("div", { class: `face ${side.kind}`, "data-dense": dense, "data-tag": tag }),
		...points.map((point) => draw(point, !dense)),
		hidden > 0 && h("span", { class: "more" }, `+${hidden} more`));
}

/** @param {Slot} slot @returns {Part} */
export function moduleCard(slot) {
	const tags = DIRECTIONS.map((direction) => sideTag(slot, direction)).filter(Boolean);
	const model = slot.module?.model ?? "Unknown";
	const element = h("a", {
		class: "module", href: `#slot/${slot.slot}`, title: slot.module?.description,
		"data-key": slot.slot, "data-tag": tags[0],
	});
	const pairing = () => slot.pair && `${roleOf(slot) || "Paired"} ⇄ ${slot.pair.partner}`;
	const parts = group(element,
		h("div", { class: "head" }, h("b", {}, String(slot.slot)), h("span", {}, tags.join(" "))),
		h("strong", {}, model),
		slot.pair && redrawn(h("small", { class: "role" }), pairing, (text) => [text]),
		group(h("div", { class: "faces" }), ...DIRECTIONS.map((direction) => face(slot, direction)),
			!tags.length && h("small", {}, slot.module?.description)),
		redrawn(h("div", { class: "foot" }), () => slotHealth(slot), ({ tone, text }) => {
			element.dataset.tone = tone;
			element.setAttribute("aria-label",
				[`Slot ${slot.slot}`, model, roleOf(slot)].filter(Boolean).join(", ") + `: ${text}`);
			return [badge(tone, text)];
		}));

	// Most messages leave most of 63 cards as they are.
	/** @type {SlotValues | null | undefined} */
	let shown;
	return {
		element,
		update() {
			if (shown !== valuesOf(slot))
				parts.update();
			shown = valuesOf(slot);
		},
	};
}

/** @param {number} first @param {number} last */
export function emptySlot(first, last) {
	return group(h("div", { class: "gap" },
		h("b", {}, first === last ? String(first) : `${first}–${last}`), "Empty"));
}
