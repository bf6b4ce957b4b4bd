// SPDX-License-Identifier: GPL-2.0
#include "daemon/cclink/binding.h"

#include <sys/param.h>

static enum verdict judge_afresh(struct binding *binding, const struct cyclic_request *request,
				 unsigned int stations, uint64_t now_ns)
{
	if (!request->first || !stations)
		return VERDICT_NOT_OURS;
	if (request->stations != stations) {
		binding->state = BINDING_FREE;
		return VERDICT_WRONG_STATION_COUNT;
	}
	if (request->exchanging)
		return VERDICT_SLAVE_DUPLICATION;
	*binding = (struct binding){
		.state = BINDING_BOUND,
		.master = request->master,
		.slave = request->slave,
		.first = request->first,
		.stations = stations,
		.parameter_number = request->parameter_number,
		.group = request->group,
		.timeout_ns = request->timeout_ns,
		.deadline_ns = now_ns + request->timeout_ns,
	};
	return VERDICT_BOUND;
}

static enum verdict judge_bound(struct binding *binding, const struct cyclic_request *request,
				unsigned int stations, uint64_t now_ns)
{
	bool same_network = request->slave == binding->slave;

	/* That answer halts a master, so one on another of the host's networks must ask for it. */
	if (request->master != binding->master)
		return same_network || request->first ? VERDICT_MASTER_DUPLICATION :
							VERDICT_NOT_OURS;
	if (request->parameter_number != binding->parameter_number || request->sequence == 0)
		return judge_afresh(binding, request, stations, now_ns);
	if (!same_network || request->group != binding->group || request->first != binding->first ||
	    request->stations != binding->stations)
		return VERDICT_NOT_OURS;
	binding->deadline_ns = MAX(binding->deadline_ns, now_ns + binding->timeout_ns);
	return request->exchanging ? VERDICT_EXCHANGE : VERDICT_WAITING;
}

enum verdict binding_judge(struct binding *binding, const struct cyclic_request *request,
			   unsigned int stations, uint64_t now_ns)
{
	if (binding->state == BINDING_BOUND)
		return judge_bound(binding, request, stations, now_ns);
	/* Even if we could serve again, the master must first learn that we were gone. */
	if (binding->state == BINDING_LEAVING && request->master == binding->master &&
	    request->exchanging)
		return VERDICT_FAREWELL;
	return judge_afresh(binding, request, stations, now_ns);
}

void binding_expire(struct binding *binding, uint64_t now_ns)
{
	if (now_ns >= binding->deadline_ns)
		binding->state = BINDING_FREE;
}

void binding_withdraw(struct binding *binding, enum cyclic_end farewell, uint64_t now_ns)
{
	if (binding->state != BINDING_BOUND)
		return;
	binding->state = BINDING_LEAVING;
	binding->farewell = farewell;
	binding->deadline_ns = now_ns + BINDING_FAREWELL_NS;
}
