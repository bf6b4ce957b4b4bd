// SPDX-License-Identifier: GPL-2.0
// A channel as a row: its name and addresses, its value, and what can be done with it.

import { group, h, setText } from "./dom.js";
import { editLabel } from "./labels.js";
import { lamp } from "./module-card.js";
import { setChannel } from "./outputs.js";
import { fraction, pointNumber, pointTitle, read, sideTag, valueText } from "./values.js";
import { bar, icon, setBar } from "./widgets.js";

/** @param {Address[]} addresses */
export function addressList(addresses) {
	return h("span", { class: "addresses" }, ...addresses.map(({ label, text }) =>
		h("span", {}, h("b", {}, label), ` ${text}`)));
}

/** @param {Point} point @returns {Part} */
function reading(point) {
	const value = h("strong");
	const detail = h("small");
	const level = bar();
	const analog = point.side.kind === "analog";
	return {
		element: h("div", { class: `value ${point.side.kind}` },
			value, analog && level, analog && detail),
		update() {
			const raw = read(point);
			const part = raw === null ? 0 : fraction(point, raw);
			setText(value, valueText(point, raw));
			if (!analog)
				return;
			setText(detail, raw === null || !point.channel.scale ? "" :
				`${part < 0 || part > 1 ? "out of range, " : ""}raw ${raw}`);
			setBar(level, part);
			level.classList.toggle("unknown", raw === null);
		},
	};
}

/** @param {Point} point */
function tools(point) {
	const key = `${point.slot.slot}.${point.direction}.${point.channel.channel}`;
	return h("div", { class: "tools" },
		point.direction === "outputs" && h("button", {
			type: "button", "data-key": `set.${key}`, "aria-label": `Set ${pointTitle(point)}`,
			onclick: () => setChannel(point),
		}, "Set…"),
		h("button", {
			type: "button", class: "quiet", "data-key": `label.${key}`,
			title: point.side.kind === "analog" ? "Name and scale" : "Name",
			"aria-label": `Name ${pointTitle(point)}`, onclick: () => editLabel(point),
		}, icon("edit")));
}

/** @param {Point} point @param {Child} where stands under the name */
export function channelRow(point, where) {
	const { side, channel } = point;
	return group(h("li", { class: "channel", "data-tag": sideTag(point.slot, point.direction) }),
		side.kind === "digital" ? lamp(point) : h("span", { class: "number" }, String(channel.channel)),
		h("bdi", { class: "name" }, channel.name || pointNumber(point)),
		reading(point), tools(point), h("div", { class: "where" }, where));
}
