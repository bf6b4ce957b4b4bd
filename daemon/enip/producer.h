/* SPDX-License-Identifier: GPL-2.0 */
/* One stream of input packets: a unicast connection's own, or that of all who share a multicast. */
#ifndef ENIP_PRODUCER_H
#define ENIP_PRODUCER_H

#include "daemon/enip/admission.h"
#include "daemon/enip/encap.h"

struct producer {
	struct flow flow;
	struct payload payload;
	uint32_t inhibit_us; /* 0 if it is cyclic */

	uint32_t sequence;
	uint16_t count;
	uint64_t due_ns; /* whatever the inputs do */
	uint64_t quiet_until_ns;
	bool may_have_changed;
	uint8_t sent[PROFILE_MAX_BYTES]; /* the inputs in the last packet, unless it is cyclic */
};

void producer_start(struct producer *producer, const struct flow *flow, const struct terms *terms,
		    uint64_t now);

/* Whether another connection can take the same packets. */
bool producer_suits(const struct producer *producer, const struct flow *flow,
		    const struct terms *terms, struct refusal *refusal);

/* Brings the next packet of a change-of-state stream forward, for a newcomer or a change. */
void producer_welcome(struct producer *producer);
void producer_note_change(struct producer *producer);

/* When producer_take_turn() is next to be called. */
uint64_t producer_deadline(const struct producer *producer);

/* Writes a packet if one is due, and returns its size or 0. */
size_t producer_take_turn(struct producer *producer, const uint8_t *inputs, uint64_t now,
			  uint8_t packet[ENCAP_MAX_IO_PACKET]);

#endif
