/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The engine: a rail's rules, as a state machine that its host drives.
 *
 * It never sleeps, allocates, reads a clock or touches a backplane. The host
 * makes one call at a time, and runs the backplane between the two halves of a
 * cycle, a scan, a chore or a service. Of those last three, one is under way at
 * a time; cycles go on beside chores and services, but not beside a scan.
 * Times are nanoseconds on CLOCK_MONOTONIC.
 */
#ifndef IORAIL_ENGINE_H
#define IORAIL_ENGINE_H

#include "backplane.h"

/* Cycles in a row that a module may miss before it counts as silent. */
#define IORAIL_MISS_LIMIT	3

struct iorail_engine;

/* Which events a client wants, for its queue or for its eventfd. */
struct iorail_filter {
	u64 slots;
	u32 kinds;
};

/* Bits for iorail_engine_ops.wake */
#define IORAIL_WAKE_QUEUE	0x1	/* events were queued */
#define IORAIL_WAKE_EVENTFD	0x2

/**
 * struct iorail_client - one open file; starts zeroed
 * @stage: set by the host, if @writable: memory that the user may write any time
 * @writable: set by the host
 * @pid: set by the host, and shown as the owner of the slots that it claims
 * @claims: what it holds
 * @lease_end: when the lease runs out
 * @lapsed: it has, and has not been renewed since
 * @shown_standby: the slots that have %IORAIL_SLOT_STANDBY on its account
 * @queued: the events for @queue
 * @notified: the events for the eventfd
 * @wake: IORAIL_WAKE_* not yet passed to the host
 * @first: index of the oldest event
 * @count: number of events in @queue
 * @queue: a ring
 */
struct iorail_client {
	struct iorail_stage *stage;
	bool writable;
	u32 pid;

	struct iorail_claims claims;
	u64 lease_end;
	bool lapsed;
	u64 shown_standby;

	struct iorail_filter queued;
	struct iorail_filter notified;
	unsigned int wake;
	unsigned int first;
	unsigned int count;
	struct iorail_event queue[IORAIL_QUEUE_EVENTS];
};

/**
 * struct iorail_engine_ops - how the engine reaches its host, from within a call
 * @wake: a client has news, which the image already shows
 * @observe: optional; sees each event but those of inputs, outputs and cycles
 */
struct iorail_engine_ops {
	void (*wake)(struct iorail_client *client, unsigned int reasons);
	void (*observe)(struct iorail_engine *engine, const struct iorail_event *event);
};

/* What a starting module needs next. */
enum iorail_setup_step {
	IORAIL_SETUP_IDENTIFY,
	IORAIL_SETUP_PARAMETERS,
	IORAIL_SETUP_SAFE_STATE,
	IORAIL_SETUP_DONE,
};

/**
 * struct iorail_engine_slot - what the engine knows of a slot beyond the image
 * @misses: cycles in a row without an answer, up to %IORAIL_MISS_LIMIT
 * @setup: progress of a module that has appeared since the scan
 * @retry_at: no chore for this slot before then
 * @has_parameters: @parameters were written to the module, or to its partner
 * @updater: the client whose firmware update is under way, or NULL
 * @wanted: the outputs for the next cycle
 * @hold: see &struct iorail_safe_state
 * @preset: see &struct iorail_safe_state
 * @parameters: for a module that is put back
 */
struct iorail_engine_slot {
	unsigned int misses;
	enum iorail_setup_step setup;
	u64 retry_at;
	bool has_parameters;
	const struct iorail_client *updater;
	u8 wanted[IORAIL_SLOT_BYTES];
	u8 hold[IORAIL_SLOT_BYTES];
	u8 preset[IORAIL_SLOT_BYTES];
	u8 parameters[IORAIL_SERVICE_BYTES];
};

/* The cycle's deadline, and the sums behind struct iorail_timing. */
struct iorail_clock {
	u64 deadline;
	u64 started;
	u64 previous_start;
	bool measuring;
	bool has_previous;
	u64 cycles;
	u64 periods;
	u64 period_sum;
	u64 late_sum;
	u64 work_sum;
};

/**
 * struct iorail_engine - one rail; the host may read @image, and nothing else
 * @ops: the host's
 * @image: shared with users, who cannot write it, so it is also our own record
 * @rack: the backplane's limits; its first pairs are cleared once they are made
 * @now: the time of the current call
 * @cycle: the number of the last cycle begun
 * @clock: see &struct iorail_clock
 * @occupied: slots whose state is not %IORAIL_SLOT_EMPTY
 * @drive: slots that the next cycle exchanges data with
 * @fresh: slots whose wanted outputs changed since the last cycle began
 * @sent: slots whose outputs the cycle under way changed
 * @unsynced: modules that have not been told their present safe state
 * @unconfigured: members that have yet to get the parameters written to their partner
 * @configuring: the slot of the last chore for parameters, unless pairing has changed them since
 * @paired: both members of each pair
 * @standby: the member of each pair that is not active
 * @updating: modules in their bootloader, or on their way into or out of it
 * @entering: the slot whose %IORAIL_ENTER_BOOTLOADER is under way, or 0
 * @last_chore: the slot that had the last chore, so that all get their turn
 * @verdict: the state that the last scan came to; %IORAIL_SCANNING during one
 * @verdict_slot: the slot that caused it
 * @settling: modules that the last scan found and that are still coming up
 * @stirred: after a scan that failed, the slots that have changed since
 * @scan_at: when to scan again of our own accord, or 0
 * @link_misses: cycles in a row with the link down, up to %IORAIL_MISS_LIMIT
 * @lamp_client: the client that last chose the lamps, or NULL
 * @chosen_lamps: its choice
 * @wanted_kinds: the union of all clients' filters
 * @queued_slots: the slots whose inputs or outputs some client queues
 * @wake_due: some client has a wake pending
 * @client_count: number of @clients
 * @clients: the open files
 * @slots: see &struct iorail_engine_slot
 */
struct iorail_engine {
	const struct iorail_engine_ops *ops;
	struct iorail_image *image;
	struct iorail_rack rack;
	u64 now;
	u64 cycle;
	struct iorail_clock clock;

	u64 occupied;
	u64 drive;
	u64 fresh;
	u64 sent;
	u64 unsynced;
	u64 unconfigured;
	u64 configuring;
	u64 paired;
	u64 standby;
	u64 updating;
	unsigned int entering;
	unsigned int last_chore;

	enum iorail_state verdict;
	unsigned int verdict_slot;
	u64 settling;
	u64 stirred;
	u64 scan_at;
	unsigned int link_misses;

	struct iorail_client *lamp_client;
	struct iorail_lamps chosen_lamps;

	u32 wanted_kinds;
	u64 queued_slots;
	bool wake_due;
	unsigned int client_count;
	struct iorail_client *clients[IORAIL_MAX_FILES];
	struct iorail_engine_slot slots[IORAIL_SLOT_ARRAY];
};

/* Life. @engine and @image start zeroed; a scan comes next. */
int iorail_rack_check(const struct iorail_rack *rack);
void iorail_engine_init(struct iorail_engine *engine, const struct iorail_engine_ops *ops,
			struct iorail_image *image, const struct iorail_rack *rack, u64 now);

/*
 * Applies the safe state for good and wakes every client. The host then runs one
 * last cycle to deliver it. Clients get ENODEV, and may close at their leisure.
 */
void iorail_engine_stop(struct iorail_engine *engine, u64 now);

/*
 * A cycle, with the same @frame, zeroed at first, each time. The next is due at
 * iorail_engine_deadline(), which setting the cycle time also moves. A cycle
 * begun before its deadline is an extra one and is left out of the measurements.
 */
void iorail_engine_begin_cycle(struct iorail_engine *engine, struct iorail_frame *frame, u64 now);
void iorail_engine_end_cycle(struct iorail_engine *engine, const struct iorail_frame *frame,
			     u64 now);
u64 iorail_engine_deadline(const struct iorail_engine *engine);

/*
 * A scan. Between the two, the host runs one cycle to deliver the safe state, then
 * scans. The rail stays IORAIL_SCANNING until chores and cycles have brought its
 * modules up or given up on them, so a running rail never shows inputs that it has
 * not read. Only then is a rescan done.
 */
void iorail_engine_begin_scan(struct iorail_engine *engine, u64 now);
void iorail_engine_end_scan(struct iorail_engine *engine, const struct iorail_scan *scan, u64 now);

/*
 * Slow work that the engine wants done, to be asked after each cycle: a scan, or
 * chores. A chore is a service message of the engine's own. @result is 0, with
 * the answer in @chore, or a negative errno.
 */
bool iorail_engine_wants_scan(const struct iorail_engine *engine, u64 now);
bool iorail_engine_has_chore(const struct iorail_engine *engine, u64 now);
bool iorail_engine_begin_chore(struct iorail_engine *engine, struct iorail_service *chore, u64 now);
void iorail_engine_end_chore(struct iorail_engine *engine, const struct iorail_service *chore,
			     int result, u64 now);

/*
 * A user's service message; @client is NULL for the administrator. The backplane
 * turns a copy of @request into @answer. The second call returns the user's result.
 */
int iorail_engine_begin_service(struct iorail_engine *engine, const struct iorail_client *client,
				const struct iorail_service *request);
int iorail_engine_end_service(struct iorail_engine *engine, const struct iorail_service *request,
			      struct iorail_service *answer, int result);

/* Settings, for the administrator; clients use the ioctls. */
int iorail_engine_set_cycle(struct iorail_engine *engine, u32 cycle_us, u64 now);
int iorail_engine_set_hot_swap(struct iorail_engine *engine, u32 on, u64 now);

/* Room for the argument of any ioctl. */
union iorail_argument {
	u32 number;
	struct iorail_info info;
	struct iorail_watch watch;
	struct iorail_selection selection;
	struct iorail_commit commit;
	struct iorail_safe_state safe_state;
	struct iorail_claims claims;
	struct iorail_service service;
	struct iorail_lamps lamps;
};

int iorail_engine_open(struct iorail_engine *engine, struct iorail_client *client);
void iorail_engine_close(struct iorail_engine *engine, struct iorail_client *client, u64 now);

/*
 * Carries out an ioctl of <linux/iorail.h>, or returns -ENOTTY. Three need the host:
 * for NOTIFY it looks up the eventfd first and keeps it on success; for RESCAN
 * this only checks the right, and the host scans; SERVICE does not come here.
 */
int iorail_engine_command(struct iorail_engine *engine, struct iorail_client *client,
			  unsigned int command, union iorail_argument *argument, u64 now);

/* Whether iorail_engine_command() has this ioctl, whose argument then fits the union. */
bool iorail_engine_knows(unsigned int command);

/* Takes up to @capacity events from a client's queue and returns how many. */
unsigned int iorail_client_take_events(struct iorail_client *client, struct iorail_event *events,
				       unsigned int capacity);

#endif
