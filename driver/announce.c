// SPDX-License-Identifier: GPL-2.0
/* Telling pollers, udev and the log what has changed, which the cycle itself may not wait for. */
#include "rail.h"
#include "trace.h"

/* Called by the engine, with the rail's lock held. */
void iorail_observe(struct iorail_engine *engine, const struct iorail_event *event)
{
	struct iorail_rail *rail = container_of(engine, struct iorail_rail, engine);

	trace_iorail_event(iorail_number(rail), event);
	if (event->kind == IORAIL_EVENT_FAULT && !event->slot)
		wake_up_all(&rail->progress);

	/* A module's diagnostics have no attribute, and may change in every cycle. */
	if (rail->listed && !(event->kind == IORAIL_EVENT_DIAGNOSTICS && event->slot))
		queue_work(system_long_wq, &rail->announce_work);
}

static void iorail_log_state(struct iorail_rail *rail, const struct iorail_status *status)
{
	char reason[96];

	if (iorail_describe_fault(status, reason, sizeof(reason)))
		dev_warn_ratelimited(&rail->dev, "%s: %s\n", iorail_state_name(status->state),
				     reason);
	else if (status->state == IORAIL_RUNNING)
		dev_info_ratelimited(&rail->dev, "running: %u modules, %u us cycle\n",
				     (unsigned int)hweight64(status->slots), status->cycle_us);
}

void iorail_announce_work(struct work_struct *work)
{
	struct iorail_rail *rail = container_of(work, struct iorail_rail, announce_work);
	const struct iorail_status *before = &rail->announced;
	struct kobject *kobj = &rail->dev.kobj;
	struct iorail_status status;
	unsigned int slot;

	iorail_get_status(rail, &status);
	if (status.state == IORAIL_GONE)
		return;

	/* Slots first: whoever hears that the rail runs will look for them. */
	if (status.state != IORAIL_SCANNING)
		iorail_for_each_slot(slot, IORAIL_ALL_SLOTS)
			iorail_sync_slot(rail, slot);

	if (status.state != before->state || status.fault_slot != before->fault_slot ||
	    status.topology != before->topology) {
		iorail_log_state(rail, &status);
		sysfs_notify(kobj, NULL, "state");
		sysfs_notify(kobj, NULL, "fault_reason");
		kobject_uevent(kobj, KOBJ_CHANGE);
	}
	if ((status.flags ^ before->flags) & IORAIL_STATUS_FIELD_POWER)
		sysfs_notify(kobj, NULL, "field_power");
	if ((status.flags ^ before->flags) & IORAIL_STATUS_SUPPLY_A)
		sysfs_notify(kobj, NULL, "supply_a");
	if ((status.flags ^ before->flags) & IORAIL_STATUS_SUPPLY_B)
		sysfs_notify(kobj, NULL, "supply_b");
	if (status.switches != before->switches)
		sysfs_notify(kobj, NULL, "switches");
	rail->announced = status;
}

/* Returns when the slots have their devices. */
void iorail_start_announcing(struct iorail_rail *rail)
{
	spin_lock(&rail->lock);
	rail->listed = true;
	spin_unlock(&rail->lock);

	queue_work(system_long_wq, &rail->announce_work);
	flush_work(&rail->announce_work);
}

void iorail_stop_announcing(struct iorail_rail *rail)
{
	unsigned int slot;

	spin_lock(&rail->lock);
	rail->listed = false;
	spin_unlock(&rail->lock);
	cancel_work_sync(&rail->announce_work);

	iorail_for_each_slot(slot, IORAIL_ALL_SLOTS)
		iorail_remove_slot(rail, slot);
}
