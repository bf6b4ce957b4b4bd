// SPDX-License-Identifier: GPL-2.0
/* What takes longer than a cycle: service messages, the engine's chores and rescans. */
#include "rail.h"
#include "trace.h"

static int iorail_ask_backplane(struct iorail_rail *rail, const struct iorail_service *request,
				struct iorail_service *answer)
{
	int err;

	lockdep_assert_held(&rail->slow_lock);

	*answer = *request;
	err = rail->ops->service(rail->context, answer);
	trace_iorail_service(iorail_number(rail), request, err);
	return err;
}

/* @client is NULL for sysfs. On success @message becomes the answer. */
int iorail_send_service(struct iorail_rail *rail, const struct iorail_client *client,
			struct iorail_service *message)
{
	struct iorail_service answer;
	int err;

	if (mutex_lock_interruptible(&rail->slow_lock))
		return -ERESTARTSYS;

	spin_lock(&rail->lock);
	err = iorail_engine_begin_service(&rail->engine, client, message);
	spin_unlock(&rail->lock);
	if (err)
		goto unlock;

	err = iorail_ask_backplane(rail, message, &answer);

	spin_lock(&rail->lock);
	err = iorail_engine_end_service(&rail->engine, message, &answer, err);
	spin_unlock(&rail->lock);
	if (!err)
		*message = answer;
unlock:
	mutex_unlock(&rail->slow_lock);
	return err;
}

/* Returns whether there may be more to do. */
static bool iorail_do_one_chore(struct iorail_rail *rail)
{
	struct iorail_service chore, answer;
	bool scan, begun;
	int err;

	spin_lock(&rail->lock);
	scan = iorail_engine_wants_scan(&rail->engine, ktime_get_ns());
	begun = !scan && iorail_engine_begin_chore(&rail->engine, &chore, ktime_get_ns());
	spin_unlock(&rail->lock);

	if (scan)
		return !iorail_scan_in_thread(rail);
	if (!begun)
		return false;

	err = iorail_ask_backplane(rail, &chore, &answer);

	spin_lock(&rail->lock);
	iorail_engine_end_chore(&rail->engine, &answer, err, ktime_get_ns());
	spin_unlock(&rail->lock);
	return true;
}

void iorail_chore_work(struct work_struct *work)
{
	struct iorail_rail *rail = container_of(work, struct iorail_rail, chore_work);
	bool more;

	/* The lock is dropped between chores, so that users' messages get their turn. */
	do {
		mutex_lock(&rail->slow_lock);
		more = iorail_do_one_chore(rail);
		mutex_unlock(&rail->slow_lock);
		cond_resched();
	} while (more);
}

int iorail_rescan(struct iorail_rail *rail)
{
	int err;

	if (mutex_lock_interruptible(&rail->slow_lock))
		return -ERESTARTSYS;
	err = iorail_scan_in_thread(rail);
	mutex_unlock(&rail->slow_lock);
	if (err)
		return err;

	/* The scan has happened, so only a signal that ends the caller may end the wait. */
	if (wait_event_killable(rail->progress, iorail_state(rail) != IORAIL_SCANNING))
		return -EINTR;

	/* The cycle that changed the state queues the announcement before it unlocks. */
	spin_lock(&rail->lock);
	err = iorail_state(rail) == IORAIL_GONE ? -ENODEV : 0;
	spin_unlock(&rail->lock);
	flush_work(&rail->announce_work);
	return err;
}
