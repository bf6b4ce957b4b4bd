// SPDX-License-Identifier: GPL-2.0
// Faults in words, with what to do about each.

import { clearWatchdog, restart } from "./commands.js";
import { h, redrawn } from "./dom.js";
import { sentence } from "./format.js";
import { state } from "./state.js";
import { button, notice } from "./widgets.js";

/**
 * Where the page can do what the advice says.
 * @type {Record<string, [string, () => unknown]>}
 */
const REMEDIES = {
	watchdog: ["Clear watchdog…", clearWatchdog],
	configuration_changed: ["Restart…", restart],
	restart_due: ["Restart…", restart],
};

/** @param {Fault} fault @param {boolean} linked */
function faultNotice({ code, severity, slot, text, advice }, linked) {
	const remedy = REMEDIES[code];
	const element = notice(severity, h("strong", {}, sentence(text)), h("p", {}, sentence(advice)));
	if (remedy)
		element.append(button(...remedy));
	else if (linked && slot !== null)
		element.append(h("a", { class: "button", href: `#slot/${slot}` }, `Slot ${slot}`));
	return element;
}

const MAX_SHOWN = 4; // so that a rack full of faults is still on the screen

/** @param {number} [slot] leaves out the faults of other slots */
export function faultList(slot) {
	const source = () => state.live?.status.faults
		.filter((fault) => !slot || fault.slot === null || fault.slot === slot) ?? [];
	return redrawn(h("div", { class: "faults stack", "aria-live": "polite" }), source, (faults) => {
		const notices = faults.map((fault) => faultNotice(fault, !slot));
		const rest = notices.splice(MAX_SHOWN);
		return [...notices, rest.length > 0 && h("details", {},
			h("summary", {}, `${rest.length} more`), h("div", { class: "stack" }, ...rest))];
	});
}
