/* SPDX-License-Identifier: GPL-2.0 */
/* The serial backplane: what its files share. */
#ifndef IORAIL_SERIAL_H
#define IORAIL_SERIAL_H

#include <linux/completion.h>
#include <linux/iorail_serial.h>
#include <linux/spinlock.h>
#include <linux/wait.h>

#include "backplane.h"
#include "protocol.h"

/**
 * struct iorail_serial_ops - the port under a chain
 * @write: takes as many characters as fit, and returns how many; never waits
 * @flush: drops those that have not been sent
 */
struct iorail_serial_ops {
	int (*write)(void *port, const u8 *characters, size_t count);
	void (*flush)(void *port);
};

/* A frame's service window: one request to one position, and its reply. */
struct iorail_window {
	struct iorail_wire_request request;
	u8 request_size;
	struct iorail_wire_reply reply;
	u8 reply_size;		/* 0 if there was none */
};

/* Where a module's outputs are in a frame, and how many characters after it its answer is due. */
struct iorail_place {
	u16 output_offset;
	u16 delay;
	u8 output_size;
	u8 input_size;
};

/**
 * struct iorail_plan - the layout of a cycle. Only a scan writes it, and a scan runs alone.
 * @slots: the slots that have a place
 * @positions: the length of the chain or, if @failed, the position at which the scan stopped
 * @failed: there has been no scan, or the last did not reach the end of the chain
 * @output_size: bytes of outputs in a frame
 * @window_delay: characters from the end of a frame to the window's reply
 * @places: for each of @slots
 */
struct iorail_plan {
	u64 slots;
	unsigned int positions;
	bool failed;
	u16 output_size;
	u16 window_delay;
	struct iorail_place places[IORAIL_SLOT_ARRAY];
};

/**
 * struct iorail_line - one frame at a time and its answers
 * @ops: the port's
 * @port: for @ops
 * @baud: the port's rate
 * @timing: the user's
 * @session: see the protocol; this and the next four belong to whoever sends
 * @cycle_us: for the modules' watchdog
 * @standby: that of the last cycle
 * @frame: the frame being sent
 * @characters: @frame, encoded
 * @writable: completed by the port, from any context, when it has room again
 * @closing: the rail is going, so nothing is worth waiting for; set once
 * @lock: guards the rest. Process context only; a leaf.
 * @wait: woken when the reply, or the last of @expected, has come, or @closing is set
 * @sequence: that of the last frame
 * @window: the last frame's, while its answers are taken; else NULL
 * @cycle: where those of @driven go
 * @plan: their sizes
 * @driven: slots that may answer the last frame
 * @expected: those of @driven that are worth waiting for
 * @answered: those of @driven that have
 * @decoder: the answer that is arriving
 */
struct iorail_line {
	const struct iorail_serial_ops *ops;
	void *port;
	u32 baud;
	struct iorail_serial_timing timing;

	u16 session;
	u32 cycle_us;
	u64 standby;
	u8 frame[IORAIL_WIRE_FRAME_BYTES + IORAIL_WIRE_CRC_BYTES];
	u8 characters[IORAIL_WIRE_CHARACTERS(IORAIL_WIRE_FRAME_BYTES)];
	struct completion writable;
	bool closing;

	spinlock_t lock;	/* see above */
	wait_queue_head_t wait;
	u32 sequence;
	struct iorail_window *window;
	struct iorail_frame *cycle;
	const struct iorail_plan *plan;
	u64 driven;
	u64 expected;
	u64 answered;
	struct iorail_wire_decoder decoder;
};

enum iorail_errand_state {
	IORAIL_ERRAND_NONE,
	IORAIL_ERRAND_POSTED,
	IORAIL_ERRAND_SENT,
	IORAIL_ERRAND_DONE,
};

/**
 * struct iorail_chain - the modules on one line
 * @line: see &struct iorail_line
 * @plan: see &struct iorail_plan
 * @rail: NULL until the chain is started
 * @name: the port's, for the log
 * @scanning: a scan is under way, so there is no cycle to carry a window
 * @tags: the last tag of each slot; for the one service message or scan under way
 * @answering: slots that answered the last cycle; this and the next five are the cycle's
 * @suspects: slots to probe first, as they have just stopped answering
 * @last_probed: the position that the round of probes has come to
 * @errands_in_a_row: windows since the last probe
 * @silent: nothing answered the last frame, though something should have
 * @broken: the position at which the scan failed has not answered since
 * @lock: guards the rest. Process context only; a leaf.
 * @wait: woken when @errand is done or @line is closing
 * @bound: modules that have been identified and, as far as we know, are still bound
 * @absent: positions with no module
 * @strangers: positions with a module that is not one of @bound
 * @errand_state: of @errand
 * @errand: a service message's window, left for the cycle to carry
 */
struct iorail_chain {
	struct iorail_line line;
	struct iorail_plan plan;
	struct iorail_rail *rail;
	const char *name;
	bool scanning;
	u16 tags[IORAIL_SLOT_ARRAY];

	u64 answering;
	u64 suspects;
	unsigned int last_probed;
	unsigned int errands_in_a_row;
	bool silent;
	bool broken;

	spinlock_t lock;	/* see above */
	wait_queue_head_t wait;
	u64 bound;
	u64 absent;
	u64 strangers;
	enum iorail_errand_state errand_state;
	struct iorail_window errand;
};

/* line.c */
void iorail_line_init(struct iorail_line *line, const struct iorail_serial_ops *ops, void *port);
void iorail_line_receive(struct iorail_line *line, const u8 *characters, size_t count);
void iorail_line_writable(struct iorail_line *line);
u32 iorail_line_cycle_us(const struct iorail_line *line, const struct iorail_plan *plan);
u32 iorail_line_patience_us(const struct iorail_line *line, const struct iorail_plan *plan);
u64 iorail_line_exchange(struct iorail_line *line, const struct iorail_plan *plan,
			 struct iorail_window *window, struct iorail_frame *cycle, u64 driven,
			 u64 expected);
void iorail_line_close(struct iorail_line *line);
void iorail_line_part(struct iorail_line *line, const struct iorail_plan *plan);

static inline bool iorail_line_is_closing(const struct iorail_line *line)
{
	return READ_ONCE(line->closing);
}

static inline struct iorail_window iorail_window_to(unsigned int position, u8 operation,
						    size_t argument_size)
{
	return (struct iorail_window){
		.request = { .operation = operation, .position = position },
		.request_size = offsetof(struct iorail_wire_request, put) + argument_size,
	};
}

/* cycle.c */
void iorail_chain_exchange(void *context, struct iorail_frame *frame);

/* service.c */
int iorail_chain_bind(struct iorail_chain *chain, unsigned int slot);
int iorail_chain_read_identity(struct iorail_chain *chain, unsigned int slot,
			       struct iorail_module *module);
int iorail_chain_admit(struct iorail_chain *chain, unsigned int slot,
		       const struct iorail_module *module);
int iorail_chain_service(void *context, struct iorail_service *message);

/* scan.c */
void iorail_chain_scan(void *context, struct iorail_scan *scan);
void iorail_plan_clear(struct iorail_plan *plan, u32 baud);

/* chain.c. @chain starts zeroed; the port may deliver characters once it is initialised. */
void iorail_chain_init(struct iorail_chain *chain, const struct iorail_serial_ops *ops, void *port,
		       const char *name);
int iorail_chain_start(struct iorail_chain *chain, struct device *parent,
		       const struct iorail_rack *rack, u32 baud,
		       const struct iorail_serial_timing *timing);
void iorail_chain_stop(struct iorail_chain *chain);

/* ldisc.c */
int iorail_ldisc_register(void);
void iorail_ldisc_unregister(void);

/* serdev.c */
#if IS_ENABLED(CONFIG_SERIAL_DEV_BUS)
int iorail_serdev_register(void);
void iorail_serdev_unregister(void);
#else
static inline int iorail_serdev_register(void) { return 0; }
static inline void iorail_serdev_unregister(void) { }
#endif

#endif
