/* SPDX-License-Identifier: GPL-2.0 */
/* The user backplane: what its device file and its link to the rail share. */
#ifndef IORAIL_USER_H
#define IORAIL_USER_H

#include <linux/iorail_user.h>
#include <linux/kfifo.h>
#include <linux/spinlock.h>
#include <linux/wait.h>

#include "backplane.h"

enum iorail_request_state {
	IORAIL_REQUEST_NONE,
	IORAIL_REQUEST_UNREAD,
	IORAIL_REQUEST_READ,
	IORAIL_REQUEST_ANSWERED,
};

/**
 * struct iorail_link - the place where a provider and the cycle leave things for each other
 * @lock: guards everything here. Process context only; only @wait's lock nests in it.
 * @wait: woken when there is something to read, and when a request is answered
 * @timeout_ns: see &struct iorail_user_create
 * @reported_at: time of the last report
 * @plugged: slots that hold a module
 * @bound: those of @plugged that have been identified
 * @reported: those of @plugged whose inputs have been reported
 * @told: slots for which the provider has been given @outputs
 * @standby: as last queued
 * @silent: the modules that did not answer in the last cycle
 * @guarded: modules that were sent a safe state since they were last bound
 * @to_reset: modules that were bound again since, and have yet to hear that it is void
 * @closing: the rail is going, so requests are not worth waiting for
 * @modules: the descriptions of @plugged
 * @field: all reports so far, merged
 * @outputs: as last queued
 * @queued: number of output messages ever queued
 * @unplugged_at: for each slot, @queued when it was last unplugged
 * @queue: output messages, each a &struct iorail_link_head and the slots' bytes
 * @request_state: of @request
 * @request: the one service message under way
 */
struct iorail_link {
	spinlock_t lock;	/* see above */
	wait_queue_head_t wait;
	u64 timeout_ns;
	u64 reported_at;

	u64 plugged;
	u64 bound;
	u64 reported;
	u64 told;
	u64 standby;
	u64 silent;
	u64 guarded;
	u64 to_reset;
	bool closing;
	struct iorail_module modules[IORAIL_SLOT_ARRAY];
	struct iorail_field field;

	u8 outputs[IORAIL_SLOT_ARRAY][IORAIL_SLOT_BYTES];
	u64 queued;
	u64 unplugged_at[IORAIL_SLOT_ARRAY];
	struct kfifo queue;

	enum iorail_request_state request_state;
	struct iorail_user_service request;
};

/* What one read() returns. */
struct iorail_link_message {
	struct iorail_user_message head;
	union {
		u8 outputs[IORAIL_MAX_SLOT][IORAIL_SLOT_BYTES];
		struct iorail_user_service request;
	};
};

/* The rail's side; the context is the link. */
extern const struct iorail_backplane_ops iorail_link_ops;
void iorail_link_attach(struct iorail_link *link, unsigned int timeout_ms);
void iorail_link_detach(struct iorail_link *link);

/* The provider's side. @link starts zeroed, and @queue has IORAIL_USER_QUEUE_BYTES. */
int iorail_link_init(struct iorail_link *link, void *queue);
int iorail_link_plug(struct iorail_link *link, const struct iorail_user_plug *plug);
int iorail_link_restart(struct iorail_link *link, const struct iorail_user_plug *plug);
int iorail_link_unplug(struct iorail_link *link, u32 slot);
int iorail_link_report(struct iorail_link *link, const struct iorail_field *field);
int iorail_link_answer(struct iorail_link *link, const struct iorail_user_service *answer);
bool iorail_link_is_readable(struct iorail_link *link);
size_t iorail_link_take(struct iorail_link *link, struct iorail_link_message *message);

#endif
