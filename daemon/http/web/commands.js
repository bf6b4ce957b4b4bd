// SPDX-License-Identifier: GPL-2.0
// Commands to the station as a whole, each after a question.

import { request } from "./api.js";
import { h } from "./dom.js";
import { askToChange } from "./login.js";
import { toast } from "./widgets.js";

export function restart() {
	return askToChange({
		title: "Restart the station?",
		body: [h("p", {}, "All outputs go to their safe state, and the masters' connections are " +
			"closed. The station then scans the rack and applies its stored settings.")],
		action: "Restart",
		movesOutputs: true,
		async submit() {
			await request("POST", "/station/restart");
			toast("The station is restarting.");
		},
	});
}

export function clearWatchdog() {
	return askToChange({
		title: "Clear the watchdog?",
		body: [h("p", {}, "The outputs keep their values, but a master can then drive them again.")],
		action: "Clear watchdog",
		movesOutputs: true,
		async submit() {
			await request("POST", "/station/clear-watchdog");
			toast("The watchdog is cleared.");
		},
	});
}
