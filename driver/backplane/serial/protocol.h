/* SPDX-License-Identifier: GPL-2.0 */
/* The serial backplane's frames, as docs/backplane-protocol.md lays them down. */
#ifndef IORAIL_SERIAL_PROTOCOL_H
#define IORAIL_SERIAL_PROTOCOL_H

#include <linux/iorail_types.h>
#include <linux/types.h>

enum iorail_wire_kind {
	IORAIL_WIRE_HOST = 0xc1,
	IORAIL_WIRE_HOST_OFF = 0xc2,
	IORAIL_WIRE_DATA = 0xd1,
	IORAIL_WIRE_WINDOW = 0xd2,
};

enum iorail_wire_operation {
	IORAIL_WIRE_PROBE = 1,
	IORAIL_WIRE_BIND,
	IORAIL_WIRE_PLAN,
	IORAIL_WIRE_PUT,
	IORAIL_WIRE_RUN,
	IORAIL_WIRE_GET,
};

/* The first byte of the answer to PROBE and BIND */
#define IORAIL_WIRE_EMPTY	0x01
#define IORAIL_WIRE_LAST	0x02
#define IORAIL_WIRE_BOUND	0x04

/* The first byte of the answer to the other operations */
enum iorail_wire_status {
	IORAIL_WIRE_DONE,
	IORAIL_WIRE_BUSY,
	IORAIL_WIRE_UNSUPPORTED,
	IORAIL_WIRE_REFUSED,
};

#define IORAIL_WIRE_FRAGMENT	32

struct iorail_wire_head {
	u8 kind;
	__le16 session;
	__le32 sequence;
	__le16 watchdog_ms;
	__le64 drive;
	__le64 standby;
	__le16 window_delay;
	u8 request_size;
} __packed;

struct iorail_wire_request {
	u8 operation;
	u8 position;
	union {
		struct {
			__le16 output_offset;
			u8 output_size;
			u8 input_size;
			__le16 delay;
		} __packed plan;
		struct {
			u8 at;
			u8 data[IORAIL_WIRE_FRAGMENT];
		} __packed put;
		struct {
			__le16 tag;
			u8 code;
			__le32 offset;
			__le16 length;
		} __packed run;
		struct {
			u8 at;
			u8 count;
		} __packed get;
	};
} __packed;

struct iorail_wire_reply {
	u8 status;
	union {
		__le16 length;
		u8 data[IORAIL_WIRE_FRAGMENT];
	} __packed;
} __packed;

struct iorail_wire_answer {
	u8 kind;
	u8 position;
	__le16 sequence;
	union {
		struct {
			__le32 diagnostics;
			u8 inputs[IORAIL_SLOT_BYTES];
		} __packed;
		struct iorail_wire_reply reply;
	};
} __packed;

struct iorail_wire_shape {
	u8 type;
	u8 channel_bits;
	__le16 channels;
} __packed;

/* The answer to IORAIL_IDENTIFY. The name is the rest of it, with no NUL. */
struct iorail_wire_identity {
	__le32 id;
	__le32 serial;
	__le16 vendor;
	__le16 revision;
	__le16 parameter_size;
	__le16 current_ma;
	__le32 memory_size;
	struct iorail_wire_shape input;
	struct iorail_wire_shape output;
	__le32 firmware_size;
	u8 flags;
	char name[];
} __packed;

#define IORAIL_WIRE_CRC_BYTES		4
#define IORAIL_WIRE_CHARACTER_BITS	10
#define IORAIL_WIRE_TURNAROUND_US	200

#define IORAIL_WIRE_FRAME_BYTES \
	(sizeof(struct iorail_wire_head) + sizeof(struct iorail_wire_request) + \
	 IORAIL_MAX_SLOT * IORAIL_SLOT_BYTES)

/* The most characters that @size bytes take with their CRC, stuffing and two delimiters. */
#define IORAIL_WIRE_CHARACTERS(size)	(((size) + IORAIL_WIRE_CRC_BYTES) * 255 / 254 + 3)

/**
 * struct iorail_wire_decoder - an answer as it arrives; starts zeroed
 * @size: bytes decoded so far
 * @run: characters left of the present block
 * @zero_due: a zero stands between that block and the next
 * @spoilt: it is too long to be an answer
 * @answer: the result
 * @bytes: @answer and its CRC
 */
struct iorail_wire_decoder {
	unsigned int size;
	u8 run;
	bool zero_due;
	bool spoilt;
	union {
		struct iorail_wire_answer answer;
		u8 bytes[sizeof(struct iorail_wire_answer) + IORAIL_WIRE_CRC_BYTES];
	};
};

size_t iorail_wire_encode(u8 *characters, u8 *frame, size_t size);
size_t iorail_wire_decode(struct iorail_wire_decoder *decoder, u8 character);

#endif
