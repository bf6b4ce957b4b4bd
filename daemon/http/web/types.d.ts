// SPDX-License-Identifier: GPL-2.0
// What the page uses of the schemas in openapi.json, for the type checker. It is not served.

type Direction = "inputs" | "outputs";
type Tone = "ok" | "info" | "warning" | "error" | "unknown";
type Child = Node | string | null | undefined | false;

/** A screen, or a part of one. `update` follows every change of the state. */
interface Part { element: HTMLElement; update(): void }

/** What to know before a change. An error forbids it. */
interface Caution { tone: Tone; text: string }

interface Session {
	authenticated: boolean;
	password_set: boolean;
	reading_open: boolean;
	denied: string | null;
	csrf_token: string | null;
	expires_in_s: number | null;
}

interface Token { name: string; created: string; token?: string }

interface Fault {
	code: string;
	severity: "error" | "warning";
	slot: number | null;
	text: string;
	advice: string;
}

interface Lamp { name: string; pattern: string; text: string }

interface Status {
	condition: string;
	condition_text: string;
	role: "standalone" | "master" | "standby";
	partner: "none" | "late" | "ready";
	lamps: Lamp[];
	faults: Fault[];
	field_power: boolean;
	hot_swap: boolean;
	switches: number;
	output_mode: string;
	controlled: boolean;
	recovery: boolean;
	watchdog: { time_ms: number; tripped: boolean; trips: number };
}

interface LastWrite { service: string; peer: string | null; time: string }

interface SlotValues {
	slot: number;
	state: string;
	live: boolean;
	inputs: string | null;
	outputs: string | null;
	safe: boolean;
	owner: string | null;
	error: boolean;
	alarm: boolean;
	broken_wire: boolean;
	errors: number;
	last_write: LastWrite | null;
}

interface Live {
	time: string;
	layout: number;
	revision: number;
	complete: boolean;
	status: Status;
	slots: SlotValues[];
}

interface Address { protocol: string; label: string; text: string }
interface Scale { raw_low: number; raw_high: number; low: number; high: number }

interface Channel {
	channel: number;
	name: string;
	unit: string;
	scale: Scale | null;
	custom: boolean;
	addresses?: Address[];
}

interface Side {
	kind: "digital" | "analog" | "bytes";
	bits: number;
	size: number;
	addresses: Address[];
	channels: Channel[];
}

interface IoModule {
	model: string;
	description: string;
	id: number;
	vendor: number;
	serial: number;
	revision: string;
	current_ma: number;
	parameter_bytes: number;
	firmware_bytes: number;
}

interface FirmwareUpdate {
	phase: "idle" | "entering" | "writing" | "starting" | "done" | "failed";
	revision?: string;
	size?: number;
	written?: number;
	crc?: number;
	cause?: string;
}

interface Slot {
	slot: number;
	layout: number;
	module: IoModule | null;
	active: boolean;
	local: boolean;
	pair: { partner: number; role: string } | null;
	inputs: Side | null;
	outputs: Side | null;
}

interface Rack { layout: number; slots: Slot[] }

/** One channel, with what it belongs to. */
interface Point { slot: Slot; direction: Direction; side: Side; channel: Channel }

type FieldValue = boolean | number | string;

interface Field {
	key: string;
	label: string;
	group: string;
	type: string;
	value: FieldValue;
	min?: number;
	max?: number;
	unit?: string;
	choices?: { value: number; label: string }[];
	help?: string;
	channel?: number;
	stored?: boolean;
	at_restart?: boolean;
	unavailable?: string;
}

interface ModuleParameters { hex: string; fields: Field[] }

interface Cycle {
	time_us: number;
	count: number;
	overruns: number;
	period_min_us: number;
	period_mean_us: number;
	period_max_us: number;
	late_mean_us: number;
	late_max_us: number;
	work_mean_us: number;
	work_max_us: number;
}

interface Station {
	identity: {
		profile: string;
		product: string;
		vendor: string;
		vendor_id: number;
		product_code: number;
		serial: number;
		revision: string;
		release_date: string;
		version: string;
		hostname: string;
	};
	uptime_s: number;
	pinned: boolean;
	modules: number;
	network: {
		interface: string | null;
		managed: boolean;
		link: boolean;
		speed_mbps: number | null;
		full_duplex: boolean;
		mac: string | null;
		source: string;
		address: string | null;
		mask: string | null;
		gateway: string | null;
	};
	switches: { octet: number; dynamic: boolean; use_octet: boolean };
	services: { name: string; address: string }[];
	images: { input_bytes: number; output_bytes: number; max_bytes: number };
	power: { used_ma: number; supply_ma: number | null };
	clients: { service: string; peer: string | null; connected_s: number | null }[];
	client_count: number;
	cycle: Cycle | null;
	downloads: { label: string; path: string }[];
}

interface Images { layout: number; inputs: string | null; outputs: string | null }

interface LogEntry {
	id: number;
	time: string;
	kind: string;
	severity: Tone;
	slot: number | null;
	text: string;
}

interface SystemSlot {
	name: string;
	state: string;
	boot_status: string | null;
	version: string | null;
}

interface Update {
	state: "idle" | "receiving" | "installing" | "installed" | "failed";
	percent: number;
	step: string | null;
	problem: string | null;
	reboot_needed: boolean;
	max_bytes: number;
	rauc: {
		state: "unknown" | "unavailable" | "busy" | "ready";
		problem: string | null;
		compatible: string | null;
		primary: string | null;
		slots: SystemSlot[];
	};
}

interface Restored {
	settings: number;
	slots: number;
	labels: number;
	pinned: boolean;
	warnings: string[];
}
