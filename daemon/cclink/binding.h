/* SPDX-License-Identifier: GPL-2.0 */
/* The slave's state machine: which master it belongs to. It has no clock and no socket. */
#ifndef CCLINK_BINDING_H
#define CCLINK_BINDING_H

#include "common/clock.h"
#include "daemon/cclink/cyclic_frame.h"

#define BINDING_FAREWELL_NS (2500 * NS_PER_MS)

enum binding_state {
	BINDING_FREE,
	BINDING_BOUND,
	BINDING_LEAVING, /* and telling the master so */
};

/* All zero at first. The rest counts only while it is not free. */
struct binding {
	enum binding_state state;
	uint32_t master, slave;
	unsigned int first, stations;
	uint16_t parameter_number;
	uint8_t group;
	enum cyclic_end farewell;
	uint64_t timeout_ns, deadline_ns;
};

enum verdict {
	/* No answer: */
	VERDICT_NOT_OURS,
	VERDICT_SLAVE_DUPLICATION, /* the master believes that it hears our address */
	/* An end code: */
	VERDICT_MASTER_DUPLICATION,
	VERDICT_WRONG_STATION_COUNT,
	VERDICT_FAREWELL,
	/* Accepted: */
	VERDICT_BOUND, /* just now, or anew; no data goes either way */
	VERDICT_WAITING, /* no data either, until the master sets our bit */
	VERDICT_EXCHANGE, /* of as many stations as were bound */
	VERDICT_COUNT,
};

/*
 * Judges a @request that arrived at @now_ns, for a slave that would occupy so many @stations; or
 * with 0, one that cannot serve. Call binding_expire() with that time first.
 */
enum verdict binding_judge(struct binding *binding, const struct cyclic_request *request,
			   unsigned int stations, uint64_t now_ns);

/* Frees it if its deadline has come. */
void binding_expire(struct binding *binding, uint64_t now_ns);

/* Leaves the master, if there is one, and for a while answers it with @farewell. */
void binding_withdraw(struct binding *binding, enum cyclic_end farewell, uint64_t now_ns);

#endif
