// SPDX-License-Identifier: GPL-2.0
// The event log, newest first.

import { API } from "./api.js";
import { group, h, setText } from "./dom.js";
import { clock, day, sentence, words } from "./format.js";
import { journal } from "./live.js";
import { Resource } from "./resource.js";
import { changed, state } from "./state.js";
import { heading, hint, icon } from "./widgets.js";

const MAX_SHOWN = 200;
const KINDS = ["input", "fault", "hot_swap", "watchdog", "login", "setting", "station"];

/** @param {LogEntry} entry */
function entryRow({ time, kind, severity, text }) {
	const when = new Date(time);
	return h("li", { class: severity },
		h("span", { role: "img", "aria-label": severity }, icon(severity)),
		h("time", { datetime: time }, h("span", {}, `${day(when)} `),
			`${clock(when)}.${String(when.getMilliseconds()).padStart(3, "0")}`),
		h("span", { class: "kind" }, words(kind)),
		h("span", { class: "text" }, sentence(text)));
}

/**
 * @param {() => string} kinds to show, separated by commas; empty for all
 * @param {number} limit
 * @param {() => boolean} paused
 * @returns {Part}
 */
export function eventLog(kinds, limit, paused = () => false) {
	const list = h("ol", { class: "log" });
	const note = hint();
	/** @type {Resource<{ events: LogEntry[] }>} */
	let past = new Resource("");
	/** @type {LogEntry[]} What the stream has brought and the list does not show yet. */
	let pushed = [];
	/** @type {number | null} Null until the list shows `past`. */
	let lastId = null;
	let subject = "";

	journal.listener = (entries) => {
		const wanted = entries.filter(({ kind }) => !kinds() || kinds().split(",").includes(kind));
		pushed = [...pushed, ...wanted].slice(-limit);
		changed();
	};

	/** @param {LogEntry[]} entries oldest first */
	function show(entries) {
		for (const entry of entries.filter(({ id }) => lastId === null || id > lastId)) {
			list.prepend(entryRow(entry));
			lastId = entry.id;
		}
		while (list.children.length > limit)
			list.lastChild?.remove();
	}

	function update() {
		// A new stream has missed events, and may come from a daemon that numbers them anew.
		if (state.live && subject !== `${state.stream} ${kinds()}`) {
			subject = `${state.stream} ${kinds()}`;
			past = new Resource(`/events?limit=${limit}${kinds() && `&kind=${kinds()}`}`);
			[pushed, lastId] = [[], null];
		}
		const events = past.follow(state.live && subject)?.events;
		if (events && lastId === null) {
			list.replaceChildren();
			lastId = -1;
			show(events);
		}
		if (events && !paused())
			show(pushed.splice(0));
		setText(note, past.error || (events && !list.children.length ? "Nothing yet." : ""));
	}

	return { element: h("div", {}, list, note), update };
}

export function eventsView() {
	const filter = h("select", { name: "kind", "aria-label": "Kind of event", onchange: changed },
		h("option", { value: "" }, "All events"),
		h("option", { value: KINDS.slice(1).join(",") }, "All but inputs"),
		...KINDS.map((kind) => h("option", { value: kind }, words(kind))));
	const pause = h("input", { type: "checkbox", name: "pause", onchange: changed });
	return group(h("div", { class: "view" }),
		heading("Events", h("div", { class: "buttons" }, filter,
			h("label", { class: "check" }, pause, "Pause"),
			h("a", { class: "button", href: `${API}/events.csv`, download: true },
				icon("download"), "CSV"))),
		group(h("section", { class: "card full-log", "aria-label": "Event log" }),
			eventLog(() => filter.value, MAX_SHOWN, () => pause.checked),
			hint(`The newest ${MAX_SHOWN}, in this device's time zone. The file has the whole log.`)));
}
