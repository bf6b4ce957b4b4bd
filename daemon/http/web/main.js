// SPDX-License-Identifier: GPL-2.0
// Starts the page, and shows the view that the address names.

import { dataView } from "./data.js";
import { fill, group, h, redrawn } from "./dom.js";
import { eventsView } from "./events.js";
import { journal, startLive } from "./live.js";
import { howToSetPassword, logIn } from "./login.js";
import { rackView } from "./rack.js";
import { setupView } from "./setup.js";
import { shell } from "./shell.js";
import { slotView } from "./slot.js";
import { changed, mayRead, state, subscribe } from "./state.js";
import { stationView } from "./station.js";
import { button, heading, hint, icon } from "./widgets.js";

/**
 * By the first word of "#slot/3".
 * @type {Map<string, (argument: string) => Part>}
 */
const VIEWS = new Map([
	["rack", rackView], ["slot", slotView], ["data", dataView], ["events", eventsView],
	["station", stationView], ["setup", setupView],
]);

function lockedView() {
	return group(h("div", { class: "placeholder" }),
		icon("lock"), heading("This station needs a login"),
		redrawn(h("div"), () => state.session?.password_set,
			(passwordSet) => [passwordSet ? button("Log in", logIn) : howToSetPassword()]));
}

function waitingView() {
	return group(h("div", { class: "placeholder" }), hint("Connecting to the station…"));
}

function route() {
	const [name, argument = ""] = location.hash.slice(1).split("/");
	return VIEWS.has(name) ? { name, argument } : { name: "rack", argument: "" };
}

/** @returns {(argument: string) => Part} */
function chooseView() {
	if (state.session && !mayRead())
		return lockedView;
	return state.rack ? VIEWS.get(route().name) ?? rackView : waitingView;
}

const main = h("main");
const frame = shell(main, () => route().name === "slot" ? "rack" : route().name);
/** @type {{ make: Function, argument: string, view: Part } | null} */
let shown = null;

function update() {
	const make = chooseView();
	const { argument } = route();
	if (shown?.make !== make || shown.argument !== argument) {
		journal.listener = null;
		shown = { make, argument, view: make(argument) };
		fill(main, shown.view.element);
	}
	frame.update();
	shown.view.update();

	const title = [state.outage && "Offline", main.querySelector("h1")?.textContent,
		state.station?.identity.hostname, "iorail"].filter(Boolean).join(" · ");
	if (document.title !== title)
		document.title = title;
}

window.addEventListener("hashchange", () => {
	document.querySelectorAll("dialog").forEach((dialog) => dialog.close());
	update();
	window.scrollTo(0, 0);
	main.querySelector("h1")?.focus({ preventScroll: true });
});
subscribe(update);
changed();
startLive();
