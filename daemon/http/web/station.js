// SPDX-License-Identifier: GPL-2.0
// The station as a whole: what it is, how it is reached, and how it is doing.

import { clearWatchdog } from "./commands.js";
import { group, h, redrawn } from "./dom.js";
import { UNKNOWN, duration, hex, plural, sentence, words } from "./format.js";
import { couplerRows } from "./redundancy.js";
import { Resource } from "./resource.js";
import { state } from "./state.js";
import { badge, bar, button, card, facts, heading, hint, table } from "./widgets.js";

const POLL_MS = 1000;
const POLES = 10;

/** @type {Record<string, string>} */
const ADDRESS_SOURCES = {
	host: "The host's own set-up",
	saved: "Saved in the station",
	switched: "Saved, ending as the DIP switch says",
	sought: "Asking a BOOTP or DHCP server",
	leased: "A BOOTP or DHCP server",
	recovery: "Recovery mode",
};

/** @param {Status["watchdog"]} watchdog */
export function watchdogBadge({ time_ms, tripped }) {
	if (tripped)
		return badge("error", "Tripped");
	return time_ms ? badge("ok", `${time_ms} ms`) : "Off";
}

/** @param {Station["power"]} power */
export function powerBudget({ used_ma, supply_ma }) {
	if (supply_ma === null)
		return `${used_ma} mA`;
	const text = `${used_ma} of ${supply_ma} mA`;
	return h("span", { class: "budget" },
		used_ma > supply_ma ? badge("error", `Overloaded: ${text}`) : text,
		bar(supply_ma ? used_ma / supply_ma : 1));
}

/** @param {Station["identity"]} identity */
function identityFacts(identity) {
	return [facts([
		["Product", `${identity.product} (0x${hex(identity.product_code, 4)})`],
		["Vendor", `${identity.vendor} (${identity.vendor_id})`],
		["Profile", identity.profile],
		["Serial number", hex(identity.serial, 8)],
		["Revision", `${identity.revision}, ${identity.release_date}`],
		["Host", identity.hostname],
		["iorail", identity.version],
	])];
}

/** @param {Station["network"]} network */
function networkFacts(network) {
	const speed = network.speed_mbps ?
		`, ${network.speed_mbps} Mbit/s, ${network.full_duplex ? "full" : "half"} duplex` : "";
	return [facts([
		["Link", network.link ? badge("ok", `Up${speed}`) : badge("error", "Down")],
		["Interface", network.interface ?? "None"],
		["IP address", network.address ?? "None"],
		["Subnet mask", network.mask ?? "None"],
		["Gateway", network.gateway ?? "None"],
		["MAC address", network.mac ?? "None"],
		["Address from", ADDRESS_SOURCES[network.source] ?? words(network.source)],
	])];
}

/** @param {Station["switches"] & { bits: number, managed: boolean }} switches */
function dipSwitch({ bits, managed, octet, dynamic, use_octet }) {
	const poles = Array.from({ length: POLES }, (_, index) => {
		const position = (bits >> index) & 1 ? "on" : "off";
		const label = `Pole ${index + 1} ${position}`;
		return h("span", { class: position, role: "img", "aria-label": label }, String(index + 1));
	});
	return [
		h("div", { class: "dip" }, h("b", { "aria-hidden": "true" }, "ON"), ...poles),
		facts([
			["1–8: last octet", String(octet)],
			["9: BOOTP or DHCP", dynamic ? "On" : "Off"],
			["10: use that octet", use_octet ? "On" : "Off"],
		]),
		!managed && hint("It sets no address here, as the station leaves that to the host."),
	];
}

/** @param {Station} station @param {Status} status */
function rackState({ modules, images, power, pinned, uptime_s }, status) {
	const { condition, condition_text, role, partner, hot_swap } = status;
	return { modules, images, power, pinned, condition, condition_text, role, partner, hot_swap,
		uptime: duration(uptime_s) };
}

/** @param {ReturnType<typeof rackState>} rack */
function rackFacts(rack) {
	const size = (/** @type {number} */ bytes) => `${bytes} of ${rack.images.max_bytes} bytes`;
	return [facts([
		["Condition",
			badge(rack.condition === "running" ? "ok" : "error", sentence(rack.condition_text))],
		...couplerRows(rack),
		["Up for", rack.uptime],
		["Modules", `${rack.modules}${rack.pinned ? ", pinned" : ""}`],
		["Input image", size(rack.images.input_bytes)],
		["Output image", size(rack.images.output_bytes)],
		["Hot swap", rack.hot_swap ? "On" : "Off"],
		["System power", powerBudget(rack.power)],
	])];
}

/** @param {Status["watchdog"]} watchdog */
function watchdogFacts(watchdog) {
	return [
		facts([["State", watchdogBadge(watchdog)], ["Trips", String(watchdog.trips)]]),
		watchdog.trips > 0 && h("div", { class: "buttons" }, button("Clear watchdog…", clearWatchdog)),
	];
}

/** @param {Pick<Station, "clients" | "client_count">} list */
function clientTable({ clients, client_count }) {
	const rows = clients.map(({ service, peer, connected_s }) =>
		[service, peer ?? UNKNOWN, connected_s === null ? UNKNOWN : duration(connected_s)]);
	return [
		rows.length ? table(["Service", "From", "For"], rows) : hint("No client is connected."),
		client_count > rows.length && hint(`And ${plural(client_count - rows.length, "other")}.`),
	];
}

/** @param {Cycle} cycle */
function cycleFacts(cycle) {
	const round = (/** @type {number[]} */ ...times) => times.map((time) => time.toFixed(0));
	return [
		facts([
			["Cycle time", `${cycle.time_us} µs`],
			["Cycles", String(cycle.count)],
			["Overruns", String(cycle.overruns)],
		]),
		table(["µs", "Least", "Mean", "Most"], [
			["Period", ...round(cycle.period_min_us, cycle.period_mean_us, cycle.period_max_us)],
			["Late by", "", ...round(cycle.late_mean_us, cycle.late_max_us)],
			["Work", "", ...round(cycle.work_mean_us, cycle.work_max_us)],
		]),
	];
}

export function stationView() {
	/** @type {Resource<Station>} */
	const resource = new Resource("/station");

	/**
	 * @template T
	 * @param {string} title
	 * @param {(station: Station, status: Status) => T | null} pick
	 * @param {(data: T) => Child[]} draw
	 */
	function panel(title, pick, draw) {
		function source() {
			const station = resource.poll(POLL_MS);
			return station && state.live && pick(station, state.live.status);
		}
		return card(title, redrawn(h("div", { class: "stack" }), source,
			(data) => data ? draw(data) : [hint("No data.")]));
	}

	return group(h("div", { class: "view" }), heading("Station"), group(h("div", { class: "panels" }),
		panel("Identity", ({ identity }) => identity, identityFacts),
		panel("Rack", rackState, rackFacts),
		panel("Network", ({ network }) => network, networkFacts),
		panel("DIP switch", ({ switches, network }, status) =>
			({ ...switches, bits: status.switches, managed: network.managed }), dipSwitch),
		panel("Services", ({ services }) => services,
			(services) => [facts(services.map(({ name, address }) => [name, address]))]),
		panel("Clients", ({ clients, client_count }) => ({ clients, client_count }), clientTable),
		panel("Watchdog", (_, { watchdog }) => watchdog, watchdogFacts),
		panel("Cycle", ({ cycle }) => cycle, cycleFacts)));
}
