/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A serial backplane: a pty with the line discipline at one end, and modules that run firmware/ at
 * the other. Their clock moves only with their turns and with elapse(), so a slow machine never
 * trips a watchdog.
 */
#ifndef SELFTESTS_LINE_H
#define SELFTESTS_LINE_H

#include <linux/iorail_serial.h>

#include "firmware/iorail_unit.h"
#include "rig.h"

#define LINE_BAUD 4000000
#define FRAME_CHARACTERS 8400
#define NODE_ID 0x5100
#define NODE_PARAMETER_BYTES 4
#define STAMP_BYTES 8

struct frame {
	size_t count;
	uint8_t characters[FRAME_CHARACTERS];
};

/* What is at a position since it was plugged. Its inputs are a stamp, then a copy of its outputs.
 */
struct node {
	struct line *line;
	unsigned int position;
	struct iorail_unit_identity identity; /* all 0 in a bypass unit */
	struct iorail_unit unit;
	uint8_t terminals[IORAIL_SLOT_BYTES];
	uint8_t parameters[NODE_PARAMETER_BYTES];
	uint8_t memory[IORAIL_SERVICE_BYTES];
	_Atomic enum iorail_unit_role role;
	_Atomic unsigned int updates;
	_Atomic unsigned int commands;
	_Atomic bool busy;
};

struct line {
	int port; /* the rail's end */
	int far_end;
	unsigned int positions;
	unsigned int last; /* the position with that strap */
	struct node nodes[IORAIL_SLOT_ARRAY];
	uint32_t serials;
	uint32_t now_us;
	_Atomic bool cut;
	_Atomic unsigned int frames;

	/* These run in the line's thread. The first two begin as deliver() and send_back(). */
	void (*_Atomic on_frame)(struct line *line, const struct frame *frame);
	void (*_Atomic on_answer)(struct line *line, const struct frame *answer);
	void (*_Atomic on_outputs)(const struct node *node);

	size_t unsent;
	uint8_t answers[2 * FRAME_CHARACTERS];
	pthread_mutex_t lock; /* held for a frame; recursive */
	pthread_t thread;
	int stop_fd;
};

/* A value that no damage turns into another's. A module stamps its inputs with the sequence. */
uint64_t stamp(unsigned int position, uint32_t count);

/* Has a bypass unit in each position. */
struct line *line_open(unsigned int positions);

/* Replaces what is at a position. */
void fit_module(struct line *line, unsigned int position, uint32_t id, unsigned int input_bytes,
		unsigned int output_bytes);
void fit_bypass(struct line *line, unsigned int position);

/* Hot swap is off, and the timeout is the longest. */
struct iorail_serial_attach patient_attach(void);
int set_discipline(const struct line *line, int discipline);

/* Whatever state the scan ends in. The rig has no provider. */
struct rig attach_line(struct line *line, struct iorail_serial_attach attach);

/* Closes the far end. */
void hang_up(struct line *line);

void deliver(struct line *line, const struct frame *frame);
void send_back(struct line *line, const struct frame *answer);
void elapse(struct line *line, uint32_t ms);

const char *node_terminals(struct line *line, unsigned int position);

/* Waits for the terminals, and returns them or, in the end, those that there are instead. */
const char *await_terminals(struct line *line, unsigned int position, const char *hex);

#endif
