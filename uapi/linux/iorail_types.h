/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * The vocabulary of an I/O rail: limits, modules, states and events.
 *
 * A rail is one backplane. It has slots 1..63, a slot holds a module, and a
 * module has channels. Arrays of slots are indexed by slot number and sets of
 * slots have bit n for slot n, so element 0 and bit 0 are never used.
 *
 * Every structure has the same layout for 32-bit and 64-bit callers. Reserved
 * fields are written as zero and ignored when read. Enumerations may grow.
 */
#ifndef _UAPI_LINUX_IORAIL_TYPES_H
#define _UAPI_LINUX_IORAIL_TYPES_H

#include <linux/types.h>

#define IORAIL_MAX_SLOT		63
#define IORAIL_SLOT_ARRAY	(IORAIL_MAX_SLOT + 1)
#define IORAIL_SLOT_BIT(slot)	((__u64)1 << (slot))
#define IORAIL_ALL_SLOTS	(~(__u64)1)

/* The other slot of the redundant pair, 2k - 1 and 2k, that a slot can be in. 63 has none. */
#define IORAIL_PARTNER(slot)	((((slot) - 1) ^ 1) + 1)
#define IORAIL_LOWER_MEMBERS	((__u64)0x2aaaaaaaaaaaaaaaULL)

/* The partners of a set of slots. */
static inline __u64 iorail_partners(__u64 slots)
{
	return (slots & IORAIL_LOWER_MEMBERS) << 1 | (slots >> 1 & IORAIL_LOWER_MEMBERS);
}

#define IORAIL_SLOT_BYTES	128	/* inputs, and outputs, of one slot */
#define IORAIL_SERVICE_BYTES	256	/* one service message; a module's parameters */
#define IORAIL_NAME_BYTES	80	/* a module's name with its NUL */
#define IORAIL_LABEL_BYTES	32	/* a rail's label with its NUL */
#define IORAIL_MAX_FILES	128	/* open files on one rail */
#define IORAIL_QUEUE_EVENTS	1024	/* unread events of one file */

#define IORAIL_CYCLE_MIN_US	100
#define IORAIL_CYCLE_DEFAULT_US	1000
#define IORAIL_CYCLE_MAX_US	1000000

#define IORAIL_LEASE_NONE	0
#define IORAIL_LEASE_DEFAULT_MS	1000
#define IORAIL_LEASE_MAX_MS	3600000

/* The unit in which a module's data is packed into a fieldbus image. */
enum iorail_data_type {
	IORAIL_DATA_NONE,
	IORAIL_DATA_BIT,
	IORAIL_DATA_BYTE,
	IORAIL_DATA_WORD,
};

/**
 * struct iorail_data - the shape of a module's inputs, or of its outputs
 * @type: an &enum iorail_data_type; with %IORAIL_DATA_NONE all fields are 0
 * @channel_bits: 1, 8, 16 or 32. Bit data has 1, and word data 16 or 32.
 * @channels: number of channels
 * @size: bytes, which is @channels * @channel_bits / 8 rounded up
 * @reserved: zero
 *
 * Channel 0 begins at bit 0 of byte 0, and wide channels are little-endian.
 * Bits past the last channel always read as 0.
 */
struct iorail_data {
	__u8 type;
	__u8 channel_bits;
	__u16 channels;
	__u16 size;
	__u16 reserved;
};

/* iorail_module.flags */
#define IORAIL_MODULE_BOOTLOADER	(1U << 0)	/* it runs that, and not its firmware */

/**
 * struct iorail_module - what a module says of itself
 * @id: its type, such as 0x12df; 0 and 0xffffffff are invalid
 * @serial: tells two modules of one type apart; 0 if it has none
 * @vendor: the maker's code
 * @revision: firmware revision, major in the high byte
 * @parameter_size: bytes of parameters, at most %IORAIL_SERVICE_BYTES
 * @current_ma: current drawn from the system supply; negative if it feeds it
 * @memory_size: bytes of module memory
 * @input: shape of its inputs
 * @output: shape of its outputs
 * @firmware_size: the largest firmware image that it takes; 0 if it has no bootloader
 * @flags: IORAIL_MODULE_*. In its bootloader a module is of the same type as ever.
 * @reserved: zero
 * @name: printable ASCII, NUL-terminated; the rail replaces other bytes by '?'
 *
 * Two modules are of the same type when @id, @vendor, @parameter_size, @input
 * and @output are equal.
 */
struct iorail_module {
	__u32 id;
	__u32 serial;
	__u16 vendor;
	__u16 revision;
	__u16 parameter_size;
	__s16 current_ma;
	__u32 memory_size;
	struct iorail_data input;
	struct iorail_data output;
	__u32 firmware_size;
	__u32 flags;
	__u32 reserved[1];
	char name[IORAIL_NAME_BYTES];
};

/**
 * enum iorail_state - the state of a rail
 * @IORAIL_SCANNING: modules are being enumerated; outputs are safe
 * @IORAIL_RUNNING: the only state in which outputs follow their owners
 * @IORAIL_NO_MODULE: the scan found nothing
 * @IORAIL_INVALID_ID: a module has an invalid id or an impossible description
 * @IORAIL_TOO_MANY_MODULES: there are more modules than the backplane takes
 * @IORAIL_TOO_MUCH_DATA: a module, or the rack, has more data than fits
 * @IORAIL_VENDOR_MISMATCH: a module is not of the vendor that the rail demands
 * @IORAIL_COMMUNICATION_LOST: the backplane is silent or, with hot swap off, a
 *	module is. Ends by itself when they answer again. A module that restarts
 *	counts as that, and so does one swapped between two cycles for another
 *	of the same type and serial number, and a pair that is lost.
 * @IORAIL_CONFIGURATION_CHANGED: with hot swap off, a module was pulled, added
 *	or replaced; of a pair, both were. Ends only with a rescan.
 * @IORAIL_GONE: the rail was removed; final
 *
 * A scan that fails turns every output off and ends every claim; the rail scans
 * again by itself when a module comes or goes. A fault of a running rail
 * applies the safe state, which is off unless the owner chose otherwise.
 */
enum iorail_state {
	IORAIL_SCANNING,
	IORAIL_RUNNING,
	IORAIL_NO_MODULE,
	IORAIL_INVALID_ID,
	IORAIL_TOO_MANY_MODULES,
	IORAIL_TOO_MUCH_DATA,
	IORAIL_VENDOR_MISMATCH,
	IORAIL_COMMUNICATION_LOST,
	IORAIL_CONFIGURATION_CHANGED,
	IORAIL_GONE,
};

/**
 * enum iorail_slot_state - the state of a slot's own module
 * @IORAIL_SLOT_EMPTY: no module, and none expected
 * @IORAIL_SLOT_OK: exchanging data. It may miss two cycles in a row.
 * @IORAIL_SLOT_STOPPED: a sound module on a rail whose scan failed; driven off
 * @IORAIL_SLOT_INVALID: a module that made the scan fail; never driven but off
 * @IORAIL_SLOT_SILENT: the module has stopped answering
 * @IORAIL_SLOT_MISSING: the module was pulled
 * @IORAIL_SLOT_STARTING: a module has appeared and is being identified and set up
 * @IORAIL_SLOT_WRONG: it holds another type than the scan found; never driven
 * @IORAIL_SLOT_UNEXPECTED: it was empty at the scan; never driven
 * @IORAIL_SLOT_BOOTLOADER: the module waits for firmware; never driven. It keeps its
 *	place in the rack and is no fault of the rail, even with hot swap off.
 */
enum iorail_slot_state {
	IORAIL_SLOT_EMPTY,
	IORAIL_SLOT_OK,
	IORAIL_SLOT_STOPPED,
	IORAIL_SLOT_INVALID,
	IORAIL_SLOT_SILENT,
	IORAIL_SLOT_MISSING,
	IORAIL_SLOT_STARTING,
	IORAIL_SLOT_WRONG,
	IORAIL_SLOT_UNEXPECTED,
	IORAIL_SLOT_BOOTLOADER,
};

/* The lamps of the front panel. Each is an LED trigger for each of its colours. */
enum iorail_lamp {
	IORAIL_LAMP_MOD,
	IORAIL_LAMP_IOS,
	IORAIL_LAMP_LINK,
	IORAIL_LAMP_ACTIVE,
	IORAIL_LAMP_FIELD_POWER,
};

/**
 * enum iorail_pattern - what a lamp shows
 * @IORAIL_PATTERN_AUTO: what the rail chooses; never seen in the image
 * @IORAIL_PATTERN_OFF: dark
 * @IORAIL_PATTERN_GREEN: steady
 * @IORAIL_PATTERN_RED: steady
 * @IORAIL_PATTERN_FLASHING_GREEN: half a second on, half a second off
 * @IORAIL_PATTERN_FLASHING_RED: likewise
 * @IORAIL_PATTERN_GREEN_RED: half a second of each
 * @IORAIL_PATTERN_FLICKERING_GREEN: on for 10 ms in every 50
 */
enum iorail_pattern {
	IORAIL_PATTERN_AUTO,
	IORAIL_PATTERN_OFF,
	IORAIL_PATTERN_GREEN,
	IORAIL_PATTERN_RED,
	IORAIL_PATTERN_FLASHING_GREEN,
	IORAIL_PATTERN_FLASHING_RED,
	IORAIL_PATTERN_GREEN_RED,
	IORAIL_PATTERN_FLICKERING_GREEN,
};

#define IORAIL_LAMP_ARRAY	8

/**
 * struct iorail_lamps - the front panel
 * @patterns: an &enum iorail_pattern for each &enum iorail_lamp, then zeroes
 */
struct iorail_lamps {
	__u8 patterns[IORAIL_LAMP_ARRAY];
};

/* iorail_status.flags */
#define IORAIL_STATUS_FIELD_POWER	(1U << 0)
#define IORAIL_STATUS_HOT_SWAP		(1U << 1)
#define IORAIL_STATUS_SUPPLY_A		(1U << 2)	/* sensed, and good */
#define IORAIL_STATUS_SUPPLY_B		(1U << 3)	/* the second system supply, likewise */

/**
 * struct iorail_timing - the cycle as measured since its time was last set
 * @period_min_ns: shortest time from the start of one cycle to that of the next
 * @period_mean_ns: mean of that time
 * @period_max_ns: longest such time
 * @late_mean_ns: mean time by which a cycle started after its deadline
 * @late_max_ns: longest such time
 * @work_mean_ns: mean duration of a cycle, the backplane's part included
 * @work_max_ns: longest such duration
 * @reserved: zero
 * @overruns: deadlines skipped because an earlier cycle ended after them
 *
 * Times stop growing at 0xffffffff.
 */
struct iorail_timing {
	__u32 period_min_ns;
	__u32 period_mean_ns;
	__u32 period_max_ns;
	__u32 late_mean_ns;
	__u32 late_max_ns;
	__u32 work_mean_ns;
	__u32 work_max_ns;
	__u32 reserved;
	__u64 overruns;
};

/**
 * struct iorail_status - a rail as a whole
 * @cycle: number of the last finished cycle, from 1
 * @time_ns: when that cycle read its inputs, on CLOCK_MONOTONIC
 * @generation: moves whenever a &struct iorail_slot does, or @state, @topology,
 *	@flags or @switches
 * @slots: the slots in which the last scan found a module, or kept the place of
 *	a pair's missing member
 * @topology: moves with every scan. Calls that act on a module quote it, so
 *	that they never reach another module than the caller has in mind.
 * @state: an &enum iorail_state
 * @fault_slot: the slot that caused a fault @state, or 0
 * @flags: IORAIL_STATUS_*
 * @switches: the front panel's DIP switch, pole 1 in bit 0, 1 for on
 * @cycle_us: the cycle time
 * @min_cycle_us: the shortest cycle time that this backplane and rack can keep
 * @reserved0: zero
 * @timing: measurements
 * @label: names the rail, whatever its number; letters, digits, '-', '_', '.'
 * @lamps: what the front panel shows
 * @reserved: zero
 */
struct iorail_status {
	__u64 cycle;
	__u64 time_ns;
	__u64 generation;
	__u64 slots;
	__u32 topology;
	__u32 state;
	__u32 fault_slot;
	__u32 flags;
	__u32 switches;
	__u32 cycle_us;
	__u32 min_cycle_us;
	__u32 reserved0;
	struct iorail_timing timing;
	char label[IORAIL_LABEL_BYTES];
	struct iorail_lamps lamps;
	__u64 reserved[12];
};

/*
 * iorail_slot.flags
 *
 * Inputs are live while they come from a module that is ok: the slot's own or, in
 * a pair, the active member, whatever the state of the other. They are kept while
 * that module misses cycles. Inputs that are not live read as 0.
 */
#define IORAIL_SLOT_CLAIMED	(1U << 0)
#define IORAIL_SLOT_STANDBY	(1U << 1)	/* a file with a live lease waits */
#define IORAIL_SLOT_SAFE	(1U << 2)	/* safe state applied, and not re-armed */
#define IORAIL_SLOT_LIVE	(1U << 3)	/* see above */
#define IORAIL_SLOT_PAIRED	(1U << 4)	/* see IORAIL_IOC_PAIR */
#define IORAIL_SLOT_ACTIVE	(1U << 5)	/* the member of its pair that drives */

/* iorail_slot.diagnostics; the high 16 bits are the module's own */
#define IORAIL_DIAG_ALARM	(1U << 0)
#define IORAIL_DIAG_BROKEN_WIRE	(1U << 1)	/* of one channel */
#define IORAIL_DIAG_BROKEN_CABLE (1U << 2)	/* it is cut off from all of its terminals */

/**
 * struct iorail_slot - one slot's live data
 * @state: an &enum iorail_slot_state
 * @flags: IORAIL_SLOT_CLAIMED and its siblings
 * @diagnostics: IORAIL_DIAG_*, as the module reports them
 * @errors: episodes, not cycles, in which the module failed to answer
 * @owner: the claimant's process id in the initial namespace, or 0
 * @found_id: the id of the module in a wrong or unexpected slot, or 0
 * @reserved: zero
 * @inputs: the inputs
 * @outputs: the outputs as the last cycle sent them; in a pair, to either member
 */
struct iorail_slot {
	__u32 state;
	__u32 flags;
	__u32 diagnostics;
	__u32 errors;
	__u32 owner;
	__u32 found_id;
	__u32 reserved[10];
	__u8 inputs[IORAIL_SLOT_BYTES];
	__u8 outputs[IORAIL_SLOT_BYTES];
};

/* Why a file's claim last changed without its asking, or went safe. */
enum iorail_claim_cause {
	IORAIL_CAUSE_NONE,
	IORAIL_CAUSE_REQUEST,	/* it asked for the safe state */
	IORAIL_CAUSE_LEASE,	/* its lease ran out */
	IORAIL_CAUSE_FAULT,	/* the rail stopped running, or a pair was lost */
	IORAIL_CAUSE_SCAN,	/* the rail was scanned */
	IORAIL_CAUSE_INHERITED,	/* as standby, it became the owner */
	IORAIL_CAUSE_REPLACED,	/* its lease ran out and the standby took over */
	IORAIL_CAUSE_UPDATE,	/* the module entered its bootloader, or came back from it */
};

/**
 * struct iorail_claims - what one file holds
 * @owned: slots that it owns
 * @armed: those of @owned to which it may commit
 * @standby: slots for which it waits
 * @lease_ms: its lease
 * @cause: an &enum iorail_claim_cause
 */
struct iorail_claims {
	__u64 owned;
	__u64 armed;
	__u64 standby;
	__u32 lease_ms;
	__u32 cause;
};

/*
 * Event kinds, each a bit so that they make sets, and what @value and @changed
 * of &struct iorail_event hold for them:
 *
 * INPUT, OUTPUT  8 bytes of the slot's data from @offset, the first in bits
 *                0-7, and the bits of them that changed
 * CYCLE          nothing
 * TOPOLOGY       a scan ended: iorail_status.topology and .slots
 * FAULT          slot 0: the rail's new and old state; else the slot's
 * DIAGNOSTICS    slot 0: iorail_status.flags, with .switches in the high half;
 *                else the slot's diagnostics; and the bits that changed
 * CLAIM          for this file alone: an enum iorail_claim_cause, and the slots
 * ROLE           the slot's flags, and which of IORAIL_SLOT_PAIRED, _ACTIVE and
 *                _STANDBY changed
 * LIVE           the slot's flags, and IORAIL_SLOT_LIVE. Inputs fall to 0 after
 *                the event that clears it and return before the one that sets
 *                it, so real edges can be told from these.
 * OVERFLOW       the number of events lost at this place in the queue
 */
#define IORAIL_EVENT_INPUT		(1U << 0)
#define IORAIL_EVENT_OUTPUT		(1U << 1)
#define IORAIL_EVENT_CYCLE		(1U << 2)
#define IORAIL_EVENT_TOPOLOGY		(1U << 3)
#define IORAIL_EVENT_FAULT		(1U << 4)
#define IORAIL_EVENT_DIAGNOSTICS	(1U << 5)
#define IORAIL_EVENT_CLAIM		(1U << 6)
#define IORAIL_EVENT_ROLE		(1U << 7)
#define IORAIL_EVENT_LIVE		(1U << 8)
#define IORAIL_EVENT_ALL		((1U << 9) - 1)
#define IORAIL_EVENT_OVERFLOW		(1U << 31)	/* cannot be asked for, or declined */

/**
 * struct iorail_event - something that happened on the rail
 * @time_ns: when, on CLOCK_MONOTONIC
 * @cycle: in which cycle or, between two, after which
 * @kind: one IORAIL_EVENT_* bit
 * @slot: the slot, or 0 for the rail, whose events pass any set of slots
 * @offset: a multiple of 8
 * @value: see the event kinds
 * @changed: see the event kinds
 */
struct iorail_event {
	__u64 time_ns;
	__u64 cycle;
	__u32 kind;
	__u16 slot;
	__u16 offset;
	__u64 value;
	__u64 changed;
};

/**
 * enum iorail_service_code - what a service message asks of a module
 * @IORAIL_READ_PARAMETERS: all of them: offset 0, length parameter_size
 * @IORAIL_WRITE_PARAMETERS: likewise. The rail remembers them until a scan
 *	finds another type or none, and gives them to a module that is put back.
 *	It passes them on to the other member of a pair, after the call.
 * @IORAIL_READ_MEMORY: length bytes, at least 1, from offset
 * @IORAIL_WRITE_MEMORY: likewise
 * @IORAIL_MODULE_COMMAND: the module's own command number offset, with length
 *	bytes of arguments; the answer has its own length
 * @IORAIL_ENTER_BOOTLOADER: turn the outputs off and restart in the bootloader.
 *	Offset has IORAIL_ENTER_*; length is 0.
 * @IORAIL_ERASE_FIRMWARE: give up the old firmware for the one whose header is
 *	in the data; offset 0
 * @IORAIL_WRITE_FIRMWARE: the image's next length bytes, at least 1, at offset
 * @IORAIL_START_FIRMWARE: check the image and restart in it; offset and length 0
 * @IORAIL_WRITE_SAFE_STATE: only from the rail to a module: the hold mask, then
 *	the preset, each of the outputs' size, for a module's own watchdog
 * @IORAIL_IDENTIFY: only from the rail to a backplane: the answer is a
 *	&struct iorail_module
 */
enum iorail_service_code {
	IORAIL_READ_PARAMETERS = 1,
	IORAIL_WRITE_PARAMETERS,
	IORAIL_READ_MEMORY,
	IORAIL_WRITE_MEMORY,
	IORAIL_MODULE_COMMAND,
	IORAIL_ENTER_BOOTLOADER,
	IORAIL_ERASE_FIRMWARE,
	IORAIL_WRITE_FIRMWARE,
	IORAIL_START_FIRMWARE,
	IORAIL_WRITE_SAFE_STATE = 0x80,
	IORAIL_IDENTIFY,
};

#define IORAIL_ENTER_FORCE	(1U << 0)	/* although its outputs are in use */

/**
 * struct iorail_service - a slow message to one module, and its answer
 * @slot: the slot
 * @topology: the iorail_status.topology that the caller has seen
 * @code: an &enum iorail_service_code
 * @offset: see @code
 * @length: bytes to read, or bytes in @data; on return, bytes in @data
 * @reserved: zero
 * @data: what is written; on return, what was read
 */
struct iorail_service {
	__u32 slot;
	__u32 topology;
	__u32 code;
	__u32 offset;
	__u32 length;
	__u32 reserved[3];
	__u8 data[IORAIL_SERVICE_BYTES];
};

/* iorail_rack.flags */
#define IORAIL_RACK_HOT_SWAP	(1U << 0)	/* start with hot swap on */
#define IORAIL_RACK_PAIRS	(1U << 1)	/* its modules can stand by; pairs need that */

/**
 * struct iorail_rack - a backplane's limits and first settings
 * @label: see &struct iorail_status; not empty
 * @flags: IORAIL_RACK_*
 * @cycle_us: the first cycle time; 0 for %IORAIL_CYCLE_DEFAULT_US
 * @max_modules: more are %IORAIL_TOO_MANY_MODULES; 0 for %IORAIL_MAX_SLOT
 * @max_bytes: more inputs, or outputs, are %IORAIL_TOO_MUCH_DATA; 0 for no
 *	limit but that of each slot
 * @vendor: the only vendor accepted, at most 0xffff; 0 for any
 * @reserved: zero
 * @paired: slots that the first scan to succeed pairs, as far as it can
 */
struct iorail_rack {
	char label[IORAIL_LABEL_BYTES];
	__u32 flags;
	__u32 cycle_us;
	__u32 max_modules;
	__u32 max_bytes;
	__u32 vendor;
	__u32 reserved[1];
	__u64 paired;
};

/* iorail_field.flags */
#define IORAIL_FIELD_POWER	(1U << 0)	/* the field supply is present */
#define IORAIL_FIELD_LINK_DOWN	(1U << 1)	/* no module can be reached */
#define IORAIL_FIELD_SUPPLY_A	(1U << 2)	/* as IORAIL_STATUS_SUPPLY_A */
#define IORAIL_FIELD_SUPPLY_B	(1U << 3)

/**
 * struct iorail_field - what a program that provides modules reports
 * @slots: the slots whose @inputs and @diagnostics are given
 * @silent: modules that are in place but do not answer
 * @flags: IORAIL_FIELD_*
 * @switches: see &struct iorail_status
 * @reserved: zero
 * @diagnostics: see &struct iorail_slot
 * @inputs: each slot's inputs
 */
struct iorail_field {
	__u64 slots;
	__u64 silent;
	__u32 flags;
	__u32 switches;
	__u64 reserved[5];
	__u32 diagnostics[IORAIL_SLOT_ARRAY];
	__u8 inputs[IORAIL_SLOT_ARRAY][IORAIL_SLOT_BYTES];
};

#endif
