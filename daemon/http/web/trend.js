// SPDX-License-Identifier: GPL-2.0
// One channel over the last minute. Every channel of the slot is recorded while its view is open.

import { h, rebuilt, setText, svg } from "./dom.js";
import { changed, state, valuesOf } from "./state.js";
import { allPoints, decode, pointTitle, rawRange, valueText } from "./values.js";
import { card } from "./widgets.js";

const SPAN_MS = 60000;
const WIDTH = 600;
const HEIGHT = 100;

/** @typedef {{ time: number, values: SlotValues | null }} Sample */

/**
 * The path of a line that holds each value until the next, and breaks where there is none.
 * @param {{ time: number, raw: number | null }[]} series
 * @param {number} low
 * @param {number} high
 */
function steps(series, low, high) {
	const now = performance.now();
	return series.map(({ time, raw }, index) => {
		if (raw === null)
			return "";
		const x = (WIDTH * (1 - (now - time) / SPAN_MS)).toFixed(1);
		const y = (HEIGHT * (high - raw) / (high - low)).toFixed(1);
		const joined = index > 0 && series[index - 1].raw !== null;
		return joined ? `H${x}V${y}` : `M${x} ${y}`;
	}).join("");
}

/**
 * The raw values at the bottom and the top.
 * @param {Point} point
 * @param {number[]} raws
 */
function axis(point, raws) {
	const [low, high] = [Math.min(...raws), Math.max(...raws)];
	if (point.side.kind !== "digital" && low < high)
		return [low, high];
	const ends = [...rawRange(point), ...raws];
	return [Math.min(...ends), Math.max(...ends)];
}

/** @param {Point} point @param {Sample[]} samples @returns {Part} */
function chart(point, samples) {
	const line = svg("path", { class: "line" });
	const [top, bottom] = [h("span"), h("span")];
	const grid = [0, 1, 2, 3, 4].map((row) => `M0 ${row * HEIGHT / 4}H${WIDTH}`).join("");
	const plot = svg("svg", {
		viewBox: `0 -3 ${WIDTH} ${HEIGHT + 6}`, preserveAspectRatio: "none",
		role: "img", "aria-label": `${pointTitle(point)} over the last minute`,
	}, svg("path", { class: "grid", d: grid }), line);
	return {
		element: h("div", { class: "trend" }, h("div", { class: "levels" }, top, bottom), plot,
			h("div", { class: "times" }, ...["60 s ago", "30 s", "now"].map((t) => h("span", {}, t)))),
		update() {
			const series = samples.map(({ time, values }) =>
				({ time, raw: decode(point, values?.[point.direction]) }));
			const [low, high] = axis(point, series.flatMap(({ raw }) => raw ?? []));
			line.setAttribute("d", steps(series, low, high));
			setText(top, valueText(point, high));
			setText(bottom, valueText(point, low));
		},
	};
}

/** @param {() => Slot} current the slot, as it is described now @returns {Part} */
export function trendCard(current) {
	/** @type {Sample[]} */
	const samples = [];
	const choice = h("select", { name: "trend", "aria-label": "Channel", onchange: changed },
		...allPoints(current()).map(() => h("option")));
	const source = () => [choice.selectedIndex, state.rackVersion];
	const parts = card("Trend", choice, rebuilt(h("div"), source, ([chosen]) => {
		const points = allPoints(current());
		points.forEach((point, index) => setText(choice.options[index], pointTitle(point)));
		return [chart(points[chosen], samples)];
	}));
	return {
		element: parts.element,
		update() {
			const time = performance.now();
			samples.push({ time, values: valuesOf(current()) });
			while (samples.length > 1 && time - samples[1].time > SPAN_MS)
				samples.shift();
			parts.update();
		},
	};
}
