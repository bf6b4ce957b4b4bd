// SPDX-License-Identifier: GPL-2.0
// The packed images, as a fieldbus master sees them, and where each slot lies in them.

import { addressList } from "./channels.js";
import { group, h, rebuilt, redrawn } from "./dom.js";
import { plural } from "./format.js";
import { hexTable } from "./hex.js";
import { setImageBytes } from "./outputs.js";
import { Resource } from "./resource.js";
import { state } from "./state.js";
import { DIRECTIONS, sideTag } from "./values.js";
import { button, card, heading, hint, table } from "./widgets.js";

const POLL_MS = 200;

/** @param {Direction} direction @param {Resource<Images>} images */
function imageCard(direction, images) {
	const inputs = direction === "inputs";
	const size = () => state.station?.images[inputs ? "input_bytes" : "output_bytes"] ?? 0;
	const bytes = () => images.poll(POLL_MS)?.[direction];
	return card(inputs ? "Input image" : "Output image",
		rebuilt(h("div", { class: "stack" }), size, (count) => [
			group(hint(plural(count, "byte"))),
			hexTable(count, bytes),
			group(h("div", { class: "buttons" }, !inputs && count > 0 &&
				button("Write in hex…", () => setImageBytes(count, bytes)))),
		]));
}

function addressTable() {
	const rows = (state.rack?.slots ?? []).flatMap((slot) => DIRECTIONS.flatMap((direction) => {
		const side = slot[direction];
		const link = h("a", { href: `#slot/${slot.slot}` }, `${slot.slot} · ${slot.module?.model}`);
		return side ? [[link, `${side.channels.length} ${sideTag(slot, direction)}`,
			side.addresses.length ? addressList(side.addresses) : "Not in the images"]] : [];
	}));
	return [table(["Slot", "Channels", "Address of channel 0"], rows)];
}

export function dataView() {
	/** @type {Resource<Images>} */
	const images = new Resource("/image");
	return group(h("div", { class: "view" }),
		heading("Data"),
		group(h("div", { class: "columns even" }),
			...DIRECTIONS.map((direction) => imageCard(direction, images))),
		card("Address map",
			redrawn(h("div", { class: "map" }), () => state.rackVersion, addressTable)));
}
