/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A host for the firmware, written from docs/backplane-protocol.md and sharing no code with the
 * firmware or the driver. Its chain is a module, a bypass unit and a module, at 1000000 baud.
 */
#ifndef UNIT_PAPER_HOST_H
#define UNIT_PAPER_HOST_H

#include "firmware/iorail_unit.h"

#define PAPER_POSITIONS 3
#define PAPER_FRAME_BYTES 1200

struct paper_frame {
	uint8_t kind;
	uint16_t session;
	uint32_t sequence;
	uint16_t watchdog_ms;
	uint64_t drive;
	uint64_t standby;
	uint16_t window_delay;
	const char *request; /* in hex, as are the outputs */
	const char *outputs;
};

struct paper_node {
	struct iorail_unit unit;
	uint8_t terminals[2];
	enum iorail_unit_role role; /* as it was when @terminals were last written */
	enum iorail_unit_role next_role;
	unsigned int writes;
	unsigned int services; /* started */
	bool busy;
};

struct paper_host {
	struct paper_frame next;
	uint32_t now_us;
	struct paper_node nodes[PAPER_POSITIONS + 1];
	bool token_noise; /* every token input sees an edge after each frame */

	/* Since the last frame: as sent, and unstuffed with each one's delay, as "200:d2...". */
	char heard[1024];
	char answers[1024];
};

extern struct paper_host host;

/* Powers everything up. The clock and the sequence are both about to wrap. */
int paper_host_setup(void **state);
void paper_power_up(unsigned int position);

/* The characters of a frame, or of any bytes with their CRC; returns their count. */
size_t paper_encode(uint8_t *characters, const struct paper_frame *frame);
size_t paper_stuff(uint8_t *characters, const uint8_t *bytes, size_t size);

/* Lets all turns be taken, and returns the answers. */
const char *paper_send(const uint8_t *characters, size_t count);
const char *paper_send_frame(const struct paper_frame *frame);

/* Sends the next frame with this request. Returns the reply in hex, or "" if there is none. */
const char *paper_ask(const char *request);

void paper_wait(uint32_t us);

#endif
