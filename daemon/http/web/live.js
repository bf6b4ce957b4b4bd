// SPDX-License-Identifier: GPL-2.0
// Follows the station's stream, and withdraws the values as soon as it falls silent.

import { API, refreshSession, request } from "./api.js";
import { reason } from "./format.js";
import { changed, mayRead, revision, state, subscribe } from "./state.js";

const SILENCE_MS = 3000; // the station sends every second
const FIRST_MESSAGE_MS = 10000;
const RETRY_MS = 1000;
const AGE_CHECK_MS = 250;

/** @type {EventSource | null} */
let source = null;
let connecting = false;
let timer = 0;
/** @type {string | null} The revision that state.rack and state.station are of. */
let described = null;
let describing = false;
/** @type {Live | null} Held back until this stream's rack has been described. */
let latest = null;
/** Our clock less the station's, for the quickest message of this stream. */
let leastOffset = Infinity;

/** @type {{ listener: ((entries: LogEntry[]) => void) | null }} The log that is on the screen. */
export const journal = { listener: null };

function disconnect() {
	clearTimeout(timer);
	source?.close();
	source = latest = state.live = described = null;
	timer = 0;
	changed();
}

/** @param {string} cause */
function lose(cause) {
	disconnect();
	state.outage = { since: state.outage?.since ?? new Date(), cause };
	timer = setTimeout(connect, RETRY_MS);
}

/** @param {number} delay */
function expectMessage(delay) {
	clearTimeout(timer);
	timer = setTimeout(() => lose("The station has fallen silent."), delay);
}

/** @param {Rack} rack */
function adoptRack({ layout, slots }) {
	// The values in it are old by now. Views get theirs from valuesOf().
	const rack = { layout, slots: slots.map((slot) => ({ ...slot, values: undefined })) };
	if (JSON.stringify(rack) !== JSON.stringify(state.rack)) {
		state.rack = rack;
		state.rackVersion++;
	}
}

async function describe() {
	const stream = source;
	const wanted = `${state.stream}.${latest?.revision}`;
	describing = true;
	try {
		const [rack, station] =
			await Promise.all([request("GET", "/slots"), request("GET", "/station")]);
		if (stream === source) {
			adoptRack(rack);
			state.station = station;
			described = wanted;
		}
	} catch (error) {
		if (stream === source)
			lose(reason(error));
	}
	describing = false;
	publish();
}

function publish() {
	if (!latest)
		return;
	if (described) {
		state.live = latest;
		state.outage = null;
		changed();
	}
	if (!describing && (!described || described !== revision()))
		describe();
}

/**
 * A slow network keeps delivering, but ever older messages. A device that slept has missed them.
 * @param {Live} live
 */
function isLate(live) {
	const offset = Date.now() - Date.parse(live.time);
	leastOffset = Math.min(leastOffset, offset);
	return offset - leastOffset > SILENCE_MS;
}

function checkAge() {
	if (latest && isLate(latest))
		lose("The station's values do not arrive in time.");
}

/** @param {Live} live */
function receive(live) {
	expectMessage(SILENCE_MS);
	if (live.complete)
		state.values.clear();
	for (const values of live.slots)
		state.values.set(values.slot, values);
	latest = live;
	checkAge();
	publish();
}

function openStream() {
	state.stream++;
	leastOffset = Infinity;
	source = new EventSource(`${API}/stream`);
	source.addEventListener("live", (event) => receive(JSON.parse(event.data)));
	source.addEventListener("journal", (event) =>
		journal.listener?.(JSON.parse(event.data).events));
	source.addEventListener("error", () => lose(latest ? "The connection has ended." :
		"The station answers, but sends no values. Too many pages may be open."));
	expectMessage(FIRST_MESSAGE_MS);
}

async function connect() {
	if (connecting)
		return;
	disconnect();
	connecting = true;
	try {
		await refreshSession();
		if (!mayRead())
			state.outage = null;
		else if (!document.hidden)
			openStream();
	} catch (error) {
		lose(reason(error));
	}
	connecting = false;
}

function followSession() {
	if (mayRead()) {
		if (!source && !timer && !document.hidden)
			connect();
	} else if (source) {
		state.rack = state.station = null;
		disconnect();
	}
}

export function startLive() {
	// A phone stops the timers of a hidden page, which would wake up showing old values.
	document.addEventListener("visibilitychange", () => document.hidden ? disconnect() : connect());
	subscribe(followSession);
	setInterval(checkAge, AGE_CHECK_MS);
	connect();
}
