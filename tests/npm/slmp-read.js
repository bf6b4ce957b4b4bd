// SPDX-License-Identifier: GPL-2.0
// Reads devices once with mcprotocol, and prints them as JSON: slmp-read.js HOST PORT ITEM...
"use strict";

const MCProtocol = require("mcprotocol");

// With no host, the package would dial an address of its author's.
const [host, port, ...items] = process.argv.slice(2);
if (!items.length)
	throw new Error("usage: slmp-read.js HOST PORT ITEM...");

console.log = console.error; // the package logs there
const client = new MCProtocol();
client.globalTimeout = 60000;
client.initiateConnection({ host, port: Number(port), frame: "3E" }, error => {
	if (error)
		throw error;
	client.addItems(items);
	client.readAllItems((bad, values) => {
		process.stdout.write(JSON.stringify(values), () => process.exit(bad ? 1 : 0));
	});
});
