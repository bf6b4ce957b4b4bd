// SPDX-License-Identifier: GPL-2.0
// The system update: a bundle for RAUC, its progress, and the systems that RAUC knows.

import { Refusal, request } from "./api.js";
import { h, redrawn } from "./dom.js";
import { reason, sentence, UNKNOWN } from "./format.js";
import { askToChange } from "./login.js";
import { Resource } from "./resource.js";
import { changed, state } from "./state.js";
import { bar, card, facts, hint, labelled, notice, table } from "./widgets.js";

const POLL_MS = 500;
const MIB = 1 << 20;

/** @type {Resource<Update>} */
const resource = new Resource("/update");
// An upload outlasts the view that began it.
const upload = { sending: false, refusal: "", unanswered: "" };

/** @param {File} file */
async function send(file) {
	upload.sending = true;
	changed();
	try {
		resource.value = await request("POST", "/update", file);
	} catch (error) {
		upload[error instanceof Refusal ? "refusal" : "unanswered"] = reason(error);
	}
	upload.sending = false;
	changed();
}

/** @param {File} file @param {number} maxBytes */
async function offer(file, maxBytes) {
	upload.refusal = upload.unanswered = "";
	if (file.size > maxBytes) {
		upload.refusal = `${file.name} is too large: a bundle may have ${maxBytes / MIB} MiB at most.`;
		changed();
		return;
	}
	await askToChange({
		title: "Install this bundle?",
		body: [facts([["File", file.name], ["Size", `${(file.size / MIB).toFixed(1)} MiB`]]),
			h("p", {}, "RAUC checks its signature and installs it beside the running system. " +
				"The station keeps running, and does not reboot.")],
		action: "Install",
		async submit() {
			send(file);
		},
	});
}

/** @param {string} text @param {number} percent */
function progress(text, percent) {
	return [h("p", {}, `${text} ${percent} %`), bar(percent / 100)];
}

/** @param {Update | null} update @param {typeof upload} own @returns {Child[]} */
function outcome(update, own) {
	if (own.refusal)
		return [notice("error", own.refusal)];
	if (update?.state === "installing")
		return [...progress("Installing…", update.percent), hint(update.step)];
	if (update?.state === "receiving")
		return progress("Uploading…", update.percent);
	if (own.sending)
		return [h("p", {}, "Uploading…")];
	if (update?.problem)
		return [notice("error", h("strong", {}, "Not installed. "), sentence(update.problem))];
	if (own.unanswered)
		return [notice("error", own.unanswered)];
	return [update?.state === "installed" && notice("ok", "The bundle is installed.")];
}

/** @param {SystemSlot} slot @param {string | null} primary */
function slotRow({ name, version, state: role, boot_status: bootStatus }, primary) {
	const next = name === primary && role !== "booted";
	const words = [role, next && "boots next", bootStatus === "bad" && "marked bad"];
	return [name, version ?? UNKNOWN, sentence(words.filter(Boolean).join(", "))];
}

/** @param {Update["rauc"] | undefined} rauc @returns {Child[]} */
function systems(rauc) {
	if (rauc?.state === "unavailable") {
		return [h("p", {}, "Without RAUC, this station is updated by package. On the station, run ",
			h("code", {}, "sudo apt install ./iorail_*.deb ./iorail-dkms_*.deb ./libiorail1_*.deb"),
			" with the new release's files."),
		hint(rauc.problem)];
	}
	if (rauc?.state !== "ready")
		return [hint(rauc?.state === "busy" ? "RAUC is installing a bundle." : "Asking RAUC…")];
	return [facts([["Takes bundles for", rauc.compatible]]),
		table(["System", "Version", "State"], rauc.slots.map((slot) => slotRow(slot, rauc.primary)))];
}

export function updateCard() {
	const input = h("input", { type: "file", name: "bundle", onchange });
	const chooser = labelled("RAUC bundle", input);

	async function onchange() {
		const file = input.files?.[0];
		if (file && resource.value)
			await offer(file, resource.value.max_bytes);
		input.value = "";
	}

	function update() {
		const now = resource.follow(state.live && Math.floor(performance.now() / POLL_MS));
		chooser.hidden = now?.rauc.state !== "ready";
		input.disabled = upload.sending || now?.state === "receiving" || now?.state === "installing";
	}

	return card("System update",
		redrawn(h("div", { class: "stack" }), () => resource.value?.rauc, systems),
		{ element: chooser, update },
		redrawn(h("div", { class: "stack", role: "status" }), () => ({ now: resource.value, upload }),
			({ now }) => [...outcome(now, upload), now?.reboot_needed && notice("warning",
				h("strong", {}, "Reboot needed. "), "The new system runs after the next reboot, " +
				"which stops the I/O. Reboot the station when the machine is safe.")]));
}
