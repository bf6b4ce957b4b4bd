// SPDX-License-Identifier: GPL-2.0
// Giving a channel a name and, if it is analog, engineering units.

import { request } from "./api.js";
import { h } from "./dom.js";
import { parseInteger, parseNumber } from "./format.js";
import { askToChange } from "./login.js";
import { pointNumber, rawRange } from "./values.js";
import { hint, labelled, textInput } from "./widgets.js";

/** @param {Point} point */
function scaleEditor(point) {
	const { scale, unit, custom } = point.channel;
	const [rawLow, rawHigh] = rawRange(point);
	const own = h("input", { type: "checkbox", name: "custom", checked: custom });
	const inputs = {
		unit: textInput("unit", unit),
		rawLow: textInput("raw_low", String(rawLow)),
		low: textInput("low", String(scale?.low ?? 0)),
		rawHigh: textInput("raw_high", String(rawHigh)),
		high: textInput("high", String(scale?.high ?? 100)),
	};
	const details = h("div", { class: "stack" },
		labelled("Unit", inputs.unit),
		h("div", { class: "pair" },
			labelled("Low raw value", inputs.rawLow), labelled("Low reading", inputs.low),
			labelled("High raw value", inputs.rawHigh), labelled("High reading", inputs.high)),
		hint("This changes what the page shows. A PLC still gets the raw value."));
	return {
		body: [h("label", { class: "check" }, own, "Use my own unit and scale"), details],
		update: () => details.hidden = !own.checked,
		read: () => !own.checked ? { scale: null } : {
			unit: inputs.unit.value.trim(),
			scale: {
				raw_low: parseInteger(inputs.rawLow.value, "The low raw value"),
				raw_high: parseInteger(inputs.rawHigh.value, "The high raw value"),
				low: parseNumber(inputs.low.value, "The low reading"),
				high: parseNumber(inputs.high.value, "The high reading"),
			},
		},
	};
}

/** @param {Point} point */
export function editLabel(point) {
	const { slot, direction, side, channel } = point;
	const name = textInput("name", channel.name);
	const scale = side.kind === "analog" ? scaleEditor(point) : null;
	name.select();
	return askToChange({
		title: `Slot ${slot.slot}, ${pointNumber(point).toLowerCase()}`,
		body: [labelled("Name", name), ...scale?.body ?? []],
		action: "Save",
		update: scale?.update,
		submit: () => request("PATCH", `/slots/${slot.slot}/labels`, {
			layout: slot.layout,
			[direction]: { [channel.channel]: { name: name.value.trim(), ...scale?.read() } },
		}),
	});
}
