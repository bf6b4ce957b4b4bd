// SPDX-License-Identifier: GPL-2.0
// What surrounds every view: the top bar, the tabs, and the banner of a lost connection.

import { STANDBY } from "./cautions.js";
import { group, h, redrawn } from "./dom.js";
import { clock, sentence } from "./format.js";
import { howToSetPassword, logIn, logOut } from "./login.js";
import { mayRead, state } from "./state.js";
import { badge, button, icon, notice, toasts } from "./widgets.js";

/** @type {[import("./widgets.js").IconName, string][]} */
const TABS = [
	["rack", "Rack"], ["data", "Data"], ["events", "Events"], ["station", "Station"],
	["setup", "Setup"],
];

/** @param {() => string} currentTab */
function tabs(currentTab) {
	const source = () => ({ current: currentTab(), faults: state.live?.status.faults.length });
	const element = h("nav", { class: "tabs", "aria-label": "Views" });
	return redrawn(element, source, ({ current, faults }) =>
		TABS.map(([name, label]) =>
			h("a", { href: `#${name}`, "data-key": name, "aria-current": name === current && "page" },
				icon(name), label,
				name === "rack" && Boolean(faults) &&
					h("span", { class: "count", title: "Faults" }, String(faults)))));
}

/** @returns {Caution} */
function connection() {
	if (state.live)
		return { tone: "ok", text: "Live" };
	if (state.outage)
		return { tone: "error", text: "Offline" };
	return { tone: "unknown", text: state.session && !mayRead() ? "Locked" : "Connecting" };
}

/** @param {() => string} currentTab */
function topBar(currentTab) {
	return group(h("div", { class: "top-bar" }),
		h("img", { src: "icon.svg", alt: "", width: 32, height: 32 }),
		redrawn(h("div", { class: "brand" }), () => state.station?.identity.hostname,
			(hostname) => [h("strong", {}, "iorail"), h("span", {}, hostname)]),
		tabs(currentTab),
		redrawn(h("div", { class: "connection", role: "status" }), connection,
			({ tone, text }) => [badge(tone, text)]),
		redrawn(h("div"), () => state.session?.authenticated, (authenticated) =>
			[authenticated ? button("Log out", logOut, "login") : button("Log in", logIn, "login")]));
}

function outageBanner() {
	return redrawn(h("div", { class: "outage", role: "alert" }), () => state.outage, (outage) =>
		[outage && notice("error", h("strong", {}, `No connection since ${clock(outage.since)}. `),
			`${outage.cause} Values are hidden until it is back; outputs may still be on.`)]);
}

function readOnlyNote() {
	const source = () => ({
		denied: state.live?.status.role === "standby" ? STANDBY : state.session?.denied,
		unset: mayRead() && !state.session?.password_set,
	});
	return redrawn(h("div", { class: "read-only" }), source, ({ denied, unset }) => {
		const cause = denied ? sentence(denied) : unset && howToSetPassword();
		return [cause && notice("info", h("strong", {}, "Read-only. "), cause)];
	});
}

/** @param {HTMLElement} main @param {() => string} currentTab */
export function shell(main, currentTab) {
	return group(document.body,
		group(h("header"), topBar(currentTab), outageBanner()), readOnlyNote(), main, toasts);
}
