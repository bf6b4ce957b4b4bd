// SPDX-License-Identifier: GPL-2.0
// Numbers and times in words, and back.

export const UNKNOWN = "–";

/** @param {number} value @param {number} digits */
export function hex(value, digits) {
	return value.toString(16).toUpperCase().padStart(digits, "0");
}

/** @param {number} count @param {string} noun */
export function plural(count, noun) {
	return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {string} text */
export function sentence(text) {
	return text.charAt(0).toUpperCase() + text.slice(1);
}

/**
 * Turns "hot_swap" into "Hot swap".
 * @param {string} code
 */
export function words(code) {
	return sentence(code.replace(/[_-]/g, " "));
}

/** @param {number} seconds */
export function duration(seconds) {
	const whole = Math.max(Math.floor(seconds), 0);
	const minutes = Math.floor(whole / 60);
	const hours = Math.floor(minutes / 60);
	if (hours >= 24)
		return `${Math.floor(hours / 24)} d ${hours % 24} h`;
	if (hours)
		return `${hours} h ${minutes % 60} min`;
	return minutes ? `${minutes} min` : `${whole} s`;
}

/** @param {number} value */
function twoDigits(value) {
	return String(value).padStart(2, "0");
}

/**
 * In the browser's time zone.
 * @param {Date} time
 */
export function clock(time) {
	return [time.getHours(), time.getMinutes(), time.getSeconds()].map(twoDigits).join(":");
}

/** @param {Date} time */
export function day(time) {
	return [time.getFullYear(), time.getMonth() + 1, time.getDate()].map(twoDigits).join("-");
}

/**
 * Reads a decimal number, with a point or a comma, or a hexadecimal one after 0x.
 * @param {string} text
 * @param {string} what names it in the error
 */
export function parseNumber(text, what) {
	const trimmed = text.trim();
	if (!/^([+-]?(\d+[.,]?\d*|[.,]\d+)|0x[0-9a-f]+)$/i.test(trimmed))
		throw new Error(`${what} must be a number.`);
	return Number(trimmed.replace(",", "."));
}

/** @param {string} text @param {string} what @param {number} min @param {number} max */
export function parseInteger(text, what, min = -Infinity, max = Infinity) {
	// "1,000" and "1.000" are a thousand to some, so they must not pass for 1.
	if (/[.,]/.test(text))
		throw new Error(`${what} must be a whole number.`);
	const value = parseNumber(text, what);
	if (value < min || value > max)
		throw new Error(`${what} must be from ${min} to ${max}.`);
	return value;
}

/** @param {unknown} error */
export function reason(error) {
	return sentence(error instanceof Error ? error.message : String(error));
}
