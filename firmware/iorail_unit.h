/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A module's side of the serial backplane, for a microcontroller: docs/backplane-protocol.md.
 *
 * It needs only the freestanding headers of C11, and what a compiler may call: memcpy(), memset()
 * and its own long division. Make one call at a time, so give the three interrupts that call it the
 * same priority. Times are microseconds on any clock that wraps at 2^32.
 */
#ifndef IORAIL_UNIT_H
#define IORAIL_UNIT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define IORAIL_UNIT_DATA_BYTES 128
#define IORAIL_UNIT_MESSAGE_BYTES 256
#define IORAIL_UNIT_IDLE UINT32_MAX

struct iorail_unit_shape {
	uint8_t type; /* 0 none, 1 bit, 2 byte, 3 word */
	uint8_t channel_bits;
	uint16_t channels;
};

struct iorail_unit_identity {
	uint32_t id;
	uint32_t serial;
	uint16_t vendor;
	uint16_t revision;
	uint16_t parameter_size;
	int16_t current_ma;
	uint32_t memory_size;
	struct iorail_unit_shape input;
	struct iorail_unit_shape output;
	const char *name; /* the first 79 characters count */
	uint32_t firmware_size; /* the largest image that it takes; 0 with no bootloader */
	bool in_bootloader; /* it then takes no outputs and gives no inputs */
};

/*
 * The messages of an update. To the first, the firmware says done and restarts in its bootloader
 * once the reply has left; the unit turns the outputs off. iorail_boot.h serves the others.
 */
enum iorail_unit_update_code {
	IORAIL_UNIT_ENTER_BOOTLOADER = 6,
	IORAIL_UNIT_ERASE_FIRMWARE,
	IORAIL_UNIT_WRITE_FIRMWARE,
	IORAIL_UNIT_START_FIRMWARE,
};

/* A service message, which becomes its answer. */
struct iorail_unit_message {
	bool fresh; /* false if it is the one that was last found busy */
	uint8_t code; /* 1, 2 read and write parameters; 3, 4 memory; 5 its own command; 6-9 */
	uint32_t offset;
	uint16_t length; /* to read, or in @data; set it to the length of the answer */
	uint8_t data[IORAIL_UNIT_MESSAGE_BYTES];
};

enum iorail_unit_status {
	IORAIL_UNIT_DONE,
	IORAIL_UNIT_BUSY, /* the host will ask again, for about a second */
	IORAIL_UNIT_UNSUPPORTED,
	IORAIL_UNIT_REFUSED,
};

/*
 * Whether to drive the terminals, which in a redundant pair are shared with the module next door.
 * What the two should make of this between them is under "Pairs" in the protocol.
 */
enum iorail_unit_role {
	IORAIL_UNIT_SINGLE,
	IORAIL_UNIT_ACTIVE,
	IORAIL_UNIT_STANDBY,
	IORAIL_UNIT_UNFED, /* its outputs are no longer the host's, so a partner's are better */
};

/* The hardware. None of these may wait. A bypass unit needs only the first two. */
struct iorail_unit_port {
	/* Drives the line until these have left. They stay valid until the next frame has ended. */
	void (*send)(void *context, const uint8_t *characters, size_t count);
	void (*pulse_token)(void *context);
	/* Returns the diagnostics. */
	uint32_t (*read_inputs)(void *context, uint8_t *inputs);
	/* Comes before the outputs of each frame, and before those of the safe state. */
	void (*take_role)(void *context, enum iorail_unit_role role);
	void (*write_outputs)(void *context, const uint8_t *outputs);
	enum iorail_unit_status (*serve)(void *context, struct iorail_unit_message *message);
};

struct iorail_unit_config {
	const struct iorail_unit_port *port;
	void *context;
	const struct iorail_unit_identity *identity; /* NULL in the bypass unit of an empty slot */
	uint32_t baud;
	bool first; /* the straps */
	bool last;
};

/* All that follows, up to the functions, is the unit's own. */

#define IORAIL_UNIT_HEAD_BYTES 63 /* a frame up to its outputs, at most */

struct iorail_unit_receiver {
	bool begun;
	bool zero_due;
	uint8_t run;
	uint32_t size;
	uint32_t crc;
	uint8_t head[IORAIL_UNIT_HEAD_BYTES];
	uint8_t outputs[IORAIL_UNIT_DATA_BYTES];
};

struct iorail_unit_turn {
	bool pending;
	uint32_t due_us;
	uint8_t count;
	uint8_t characters[IORAIL_UNIT_DATA_BYTES + 15];
};

struct iorail_unit {
	struct iorail_unit_config config;
	uint32_t input_size;
	uint32_t output_size;
	struct iorail_unit_receiver receiver;

	bool heard;
	uint16_t session;
	uint32_t sequence;
	uint32_t heard_us;
	uint32_t watchdog_us;

	bool token;
	uint8_t offer; /* the operation that waits for the token, or 0 */
	uint8_t offered_position;
	uint8_t position;
	bool bound;
	bool planned;
	bool driven;
	uint16_t output_offset;
	uint16_t delay;

	uint8_t outputs[IORAIL_UNIT_DATA_BYTES];
	uint8_t hold[IORAIL_UNIT_DATA_BYTES];
	uint8_t preset[IORAIL_UNIT_DATA_BYTES];

	uint16_t tag;
	uint8_t status;
	struct iorail_unit_message message;

	struct iorail_unit_turn data;
	struct iorail_unit_turn reply;
};

/* The outputs must be off by then. What @config points to must last. */
void iorail_unit_init(struct iorail_unit *unit, const struct iorail_unit_config *config);

/* Takes a character at the time of its stop bit. After a 0, call iorail_unit_poll(). */
void iorail_unit_receive(struct iorail_unit *unit, uint8_t character, uint32_t now_us);

/* Takes a rising edge on the token input. */
void iorail_unit_token(struct iorail_unit *unit);

/* Does what is due. Returns the microseconds until the next call, or IORAIL_UNIT_IDLE. */
uint32_t iorail_unit_poll(struct iorail_unit *unit, uint32_t now_us);

/* Whether it has yet to take a turn after the last frame. */
bool iorail_unit_has_turn(const struct iorail_unit *unit);

#endif
