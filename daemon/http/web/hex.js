// SPDX-License-Identifier: GPL-2.0
// Bytes in hexadecimal: a table of them, and the entry in which a blank keeps a byte.

import { h, redraw, setText } from "./dom.js";
import { hex, plural, reason } from "./format.js";
import { bytesOf } from "./values.js";
import { hint, labelled, table, textInput } from "./widgets.js";

const BYTES_PER_ROW = 8;

/** @param {number | undefined} byte */
function byteText(byte) {
	return byte === undefined ? "––" : hex(byte, 2);
}

/**
 * @param {number} size
 * @param {() => string | null | undefined} source null while the bytes are unknown
 * @returns {Part}
 */
export function hexTable(size, source) {
	const cells = Array.from({ length: size }, (_, offset) => h("span", { title: `Byte ${offset}` }));
	const element = h("div", { class: "hex" });
	for (let offset = 0; offset < size; offset += BYTES_PER_ROW) {
		element.append(h("div", {},
			h("small", {}, String(offset)), ...cells.slice(offset, offset + BYTES_PER_ROW)));
	}
	return {
		element,
		update() {
			const bytes = bytesOf(source() ?? "");
			cells.forEach((cell, offset) => setText(cell, byteText(bytes[offset])));
		},
	};
}

/**
 * The bytes that an entry sets, as offsets and values.
 * @param {string} text
 * @param {number} width of each number, in bytes
 * @param {number} size
 */
function parseEntry(text, width, size) {
	/** @type {[number, number][]} */
	const changes = [];
	text.split(/[ /]/).forEach((digits, index) => {
		if (!digits)
			return;
		if (!/^[0-9a-f]+$/i.test(digits) || digits.length > 2 * width)
			throw new Error(`“${digits}” is not a ${width > 1 ? "word" : "byte"} in hexadecimal.`);
		const value = parseInt(digits, 16);
		for (let byte = 0; byte < width; byte++)
			changes.push([index * width + byte, (value >> (8 * byte)) & 0xff]);
	});
	if (changes.some(([offset]) => offset >= size))
		throw new Error(`That goes past the end: there is room for ${plural(size, "byte")}.`);
	return changes;
}

/**
 * @param {number} size
 * @param {() => string | null | undefined} current
 * @param {boolean} inWords to begin with
 */
export function hexEntry(size, current, inWords) {
	const input = textInput("hex");
	const unit = h("select", { name: "unit" }, h("option", { value: "byte" }, "Bytes"),
		h("option", { value: "word", selected: inWords }, "Words"));
	const preview = h("div", { class: "preview" });
	const parse = () => parseEntry(input.value, unit.value === "word" ? 2 : 1, size);

	function outcome() {
		const bytes = bytesOf(current() ?? "");
		try {
			return parse().map(([offset, value]) =>
				[String(offset), byteText(bytes[offset]), byteText(value)]);
		} catch (error) {
			return reason(error);
		}
	}

	return {
		body: [
			h("div", { class: "hex-entry" }, labelled("Hexadecimal", input), labelled("Read as", unit)),
			hint("One space or / between numbers. A blank keeps its place as it is: ",
				h("code", {}, "A//F5"), " sets the first and third."),
			preview,
		],
		update: () => redraw(preview, outcome(), (rows) => [typeof rows === "string" ? hint(rows) :
			rows.length > 0 && table(["Byte", "Now", "Will be"], rows)]),
		read() {
			if (!parse().length)
				throw new Error("Enter at least one number.");
			return { hex: input.value, unit: unit.value };
		},
	};
}
