// SPDX-License-Identifier: GPL-2.0
// Finds channels by name, across the rack.

import { channelRow } from "./channels.js";
import { group, h, rebuilt } from "./dom.js";
import { changed, state } from "./state.js";
import { allPoints, pointTitle } from "./values.js";
import { card, hint } from "./widgets.js";

const MAX_FOUND = 20;

/** @param {string} query */
function search(query) {
	const terms = query.toLowerCase().split(/\s+/);
	const found = (state.rack?.slots ?? []).flatMap(allPoints).filter((point) => {
		const text = `${pointTitle(point)} ${point.slot.module?.model}`.toLowerCase();
		return terms.every((term) => text.includes(term));
	});
	const rows = found.slice(0, MAX_FOUND).map((point) => channelRow(point,
		h("a", { href: `#slot/${point.slot.slot}` }, `Slot ${point.slot.slot}`)));
	return card("Channels found",
		group(h("ul", { class: "channels" }), ...rows),
		!found.length && hint("No channel has that name. Channels are named in their slot's view."),
		found.length > MAX_FOUND && hint(`These are the first ${MAX_FOUND} of ${found.length}.`));
}

export function channelFinder() {
	const input = h("input", {
		type: "search", name: "find", placeholder: "Find a channel", "aria-label": "Find a channel",
		autocomplete: "off", oninput: changed,
	});
	const source = () => ({ query: input.value.trim(), rack: state.rackVersion });
	const results = rebuilt(h("div", { class: "stack" }), source,
		({ query }) => query ? [search(query)] : []);
	return { input, results };
}
