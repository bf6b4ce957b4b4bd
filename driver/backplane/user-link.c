// SPDX-License-Identifier: GPL-2.0
/* The user backplane's data path: modules, inputs, outputs and requests in passing. */
#include <linux/jiffies.h>
#include <linux/ktime.h>

#include "user.h"

#define IORAIL_FIELD_FLAGS	(IORAIL_FIELD_POWER | IORAIL_FIELD_LINK_DOWN | \
				 IORAIL_FIELD_SUPPLY_A | IORAIL_FIELD_SUPPLY_B)

struct iorail_link_head {
	u64 number;
	struct iorail_user_message message;
};

int iorail_link_init(struct iorail_link *link, void *queue)
{
	spin_lock_init(&link->lock);
	init_waitqueue_head(&link->wait);
	return kfifo_init(&link->queue, queue, IORAIL_USER_QUEUE_BYTES);
}

void iorail_link_attach(struct iorail_link *link, unsigned int timeout_ms)
{
	spin_lock(&link->lock);
	link->timeout_ns = (u64)timeout_ms * NSEC_PER_MSEC;
	link->reported_at = ktime_get_ns();
	link->told = 0;
	link->closing = false;
	spin_unlock(&link->lock);
}

void iorail_link_detach(struct iorail_link *link)
{
	spin_lock(&link->lock);
	link->closing = true;
	spin_unlock(&link->lock);
	wake_up_all(&link->wait);
}

static bool iorail_link_is_down(const struct iorail_link *link)
{
	return (link->field.flags & IORAIL_FIELD_LINK_DOWN) ||
	       (link->timeout_ns && ktime_get_ns() - link->reported_at > link->timeout_ns);
}

static void iorail_link_bind(struct iorail_link *link, u64 slots)
{
	link->bound |= slots;
	link->to_reset |= link->guarded & slots;
	link->guarded &= ~slots;
	if (link->to_reset)
		wake_up_all(&link->wait);
}

static void iorail_link_scan(void *context, struct iorail_scan *scan)
{
	struct iorail_link *link = context;

	spin_lock(&link->lock);
	scan->link_down = iorail_link_is_down(link);
	scan->found = link->plugged;
	memcpy(scan->modules, link->modules, sizeof(scan->modules));
	scan->unbroken = link->bound;
	iorail_link_bind(link, scan->link_down ? link->bound : link->plugged);
	spin_unlock(&link->lock);
}

/* Returns whether anything was queued. */
static bool iorail_link_queue_outputs(struct iorail_link *link, const struct iorail_frame *frame,
				      u64 driven)
{
	struct iorail_link_head head = {
		.message.type = IORAIL_USER_OUTPUTS,
		.message.flags = frame->standby != link->standby ? IORAIL_USER_ROLES : 0,
		.message.cycle = frame->cycle,
		.message.time_ns = frame->time_ns,
		.message.standby = frame->standby,
	};
	u64 slots = driven & ~link->told;
	unsigned int slot;

	iorail_for_each_slot(slot, driven & link->told)
		if (memcmp(link->outputs[slot], frame->outputs[slot], IORAIL_SLOT_BYTES))
			slots |= IORAIL_SLOT_BIT(slot);
	if (!slots && !head.message.flags)
		return false;

	/* The newest outputs must get through, so it is the old ones that go. */
	if (kfifo_avail(&link->queue) < sizeof(head) + hweight64(slots) * IORAIL_SLOT_BYTES) {
		kfifo_reset(&link->queue);
		head.message.flags |= IORAIL_USER_OVERFLOW;
		link->told = 0;
		slots = driven;
	}

	head.number = ++link->queued;
	head.message.slots = slots;
	kfifo_in(&link->queue, &head, sizeof(head));
	iorail_for_each_slot(slot, slots) {
		memcpy(link->outputs[slot], frame->outputs[slot], IORAIL_SLOT_BYTES);
		kfifo_in(&link->queue, link->outputs[slot], IORAIL_SLOT_BYTES);
	}
	link->told |= slots;
	link->standby = frame->standby;
	return true;
}

static void iorail_link_exchange(void *context, struct iorail_frame *frame)
{
	struct iorail_link *link = context;
	unsigned int slot;
	u64 driven, silent;
	bool queued;

	spin_lock(&link->lock);
	frame->link_down = iorail_link_is_down(link);
	driven = frame->drive & link->bound;
	silent = frame->link_down ? IORAIL_ALL_SLOTS : link->field.silent;

	/* A module that answers again may have lost its outputs meanwhile. */
	link->told &= ~(link->silent & ~silent);
	link->silent = silent;
	queued = iorail_link_queue_outputs(link, frame, driven);

	frame->answered = driven & link->reported & ~silent;
	frame->absent = IORAIL_ALL_SLOTS & ~link->plugged;
	frame->strangers = link->plugged & ~link->bound;
	frame->field_power = link->field.flags & IORAIL_FIELD_POWER;
	frame->supplies = (link->field.flags & IORAIL_FIELD_SUPPLY_A ? IORAIL_STATUS_SUPPLY_A : 0) |
			  (link->field.flags & IORAIL_FIELD_SUPPLY_B ? IORAIL_STATUS_SUPPLY_B : 0);
	frame->switches = link->field.switches;
	iorail_for_each_slot(slot, frame->answered) {
		memcpy(frame->inputs[slot], link->field.inputs[slot], IORAIL_SLOT_BYTES);
		frame->diagnostics[slot] = link->field.diagnostics[slot];
	}
	spin_unlock(&link->lock);

	if (queued)
		wake_up_all(&link->wait);
}

static int iorail_link_identify(struct iorail_link *link, struct iorail_service *message)
{
	int err = -EHOSTDOWN;

	spin_lock(&link->lock);
	if (link->plugged & IORAIL_SLOT_BIT(message->slot)) {
		iorail_link_bind(link, IORAIL_SLOT_BIT(message->slot));
		message->length = sizeof(struct iorail_module);
		memcpy(message->data, &link->modules[message->slot], sizeof(struct iorail_module));
		err = 0;
	}
	spin_unlock(&link->lock);
	return err;
}

static bool iorail_link_wait_is_over(struct iorail_link *link)
{
	bool over;

	spin_lock(&link->lock);
	over = link->request_state == IORAIL_REQUEST_ANSWERED || link->closing;
	spin_unlock(&link->lock);
	return over;
}

static int iorail_link_service(void *context, struct iorail_service *message)
{
	struct iorail_link *link = context;
	int err;

	if (message->code == IORAIL_IDENTIFY)
		return iorail_link_identify(link, message);

	spin_lock(&link->lock);
	if (!(link->bound & IORAIL_SLOT_BIT(message->slot))) {
		spin_unlock(&link->lock);
		return -EHOSTDOWN;
	}
	if (message->code == IORAIL_WRITE_SAFE_STATE)
		link->guarded |= IORAIL_SLOT_BIT(message->slot);
	link->request.tag = link->request.tag + 1 ?: 1;
	link->request.error = 0;
	link->request.service = *message;
	link->request_state = IORAIL_REQUEST_UNREAD;
	spin_unlock(&link->lock);

	wake_up_all(&link->wait);
	wait_event_killable_timeout(link->wait, iorail_link_wait_is_over(link),
				    msecs_to_jiffies(IORAIL_USER_SERVICE_MS));

	spin_lock(&link->lock);
	if (link->request_state == IORAIL_REQUEST_ANSWERED) {
		err = -(int)link->request.error;
		*message = link->request.service;
	} else {
		err = link->closing ? -ENODEV : -ETIMEDOUT;
	}
	link->request_state = IORAIL_REQUEST_NONE;
	spin_unlock(&link->lock);
	return err;
}

const struct iorail_backplane_ops iorail_link_ops = {
	.scan = iorail_link_scan,
	.exchange = iorail_link_exchange,
	.service = iorail_link_service,
};

int iorail_link_plug(struct iorail_link *link, const struct iorail_user_plug *plug)
{
	int err = -EBUSY;

	if (!iorail_slot_is_valid(plug->slot) || plug->reserved)
		return -EINVAL;

	spin_lock(&link->lock);
	if (!(link->plugged & IORAIL_SLOT_BIT(plug->slot))) {
		link->plugged |= IORAIL_SLOT_BIT(plug->slot);
		link->modules[plug->slot] = plug->module;
		err = 0;
	}
	spin_unlock(&link->lock);
	return err;
}

static bool iorail_link_awaits_answer(const struct iorail_link *link)
{
	return link->request_state == IORAIL_REQUEST_UNREAD ||
	       link->request_state == IORAIL_REQUEST_READ;
}

static void iorail_link_forget(struct iorail_link *link, unsigned int slot)
{
	u64 others = ~IORAIL_SLOT_BIT(slot);

	link->bound &= others;
	link->reported &= others;
	link->told &= others;
	link->guarded &= others;
	link->to_reset &= others;
	link->unplugged_at[slot] = link->queued;
}

int iorail_link_restart(struct iorail_link *link, const struct iorail_user_plug *plug)
{
	int err = -ENXIO;

	if (!iorail_slot_is_valid(plug->slot) || plug->reserved)
		return -EINVAL;

	spin_lock(&link->lock);
	if (link->plugged & IORAIL_SLOT_BIT(plug->slot)) {
		iorail_link_forget(link, plug->slot);
		link->modules[plug->slot] = plug->module;
		err = 0;
	}
	spin_unlock(&link->lock);
	return err;
}

int iorail_link_unplug(struct iorail_link *link, u32 slot)
{
	int err;

	if (!iorail_slot_is_valid(slot))
		return -EINVAL;

	spin_lock(&link->lock);
	err = link->plugged & IORAIL_SLOT_BIT(slot) ? 0 : -ENXIO;
	link->plugged &= ~IORAIL_SLOT_BIT(slot);
	iorail_link_forget(link, slot);

	if (iorail_link_awaits_answer(link) && link->request.service.slot == slot) {
		link->request.error = EHOSTDOWN;
		link->request_state = IORAIL_REQUEST_ANSWERED;
	}
	spin_unlock(&link->lock);

	wake_up_all(&link->wait);
	return err;
}

int iorail_link_report(struct iorail_link *link, const struct iorail_field *field)
{
	unsigned int slot;

	if (((field->slots | field->silent) & ~IORAIL_ALL_SLOTS) ||
	    (field->flags & ~IORAIL_FIELD_FLAGS) ||
	    memchr_inv(field->reserved, 0, sizeof(field->reserved)))
		return -EINVAL;

	spin_lock(&link->lock);
	if ((field->slots | field->silent) & ~link->plugged) {
		spin_unlock(&link->lock);
		return -ENXIO;
	}

	link->reported |= field->slots;
	link->reported_at = ktime_get_ns();
	link->field.silent = field->silent;
	link->field.flags = field->flags;
	link->field.switches = field->switches;
	iorail_for_each_slot(slot, field->slots) {
		memcpy(link->field.inputs[slot], field->inputs[slot], IORAIL_SLOT_BYTES);
		link->field.diagnostics[slot] = field->diagnostics[slot];
	}
	spin_unlock(&link->lock);
	return 0;
}

int iorail_link_answer(struct iorail_link *link, const struct iorail_user_service *answer)
{
	u32 error = answer->error;
	int err = -ESTALE;

	if (error && error != EOPNOTSUPP && error != EREMOTEIO && error != ETIMEDOUT)
		return -EINVAL;
	if (answer->service.length > IORAIL_SERVICE_BYTES)
		return -ERANGE;

	spin_lock(&link->lock);
	if (link->request_state == IORAIL_REQUEST_READ && link->request.tag == answer->tag) {
		link->request.error = error;
		link->request.service.length = answer->service.length;
		memcpy(link->request.service.data, answer->service.data, answer->service.length);
		link->request_state = IORAIL_REQUEST_ANSWERED;
		err = 0;
	}
	spin_unlock(&link->lock);

	wake_up_all(&link->wait);
	return err;
}

bool iorail_link_is_readable(struct iorail_link *link)
{
	bool readable;

	spin_lock(&link->lock);
	readable = link->to_reset || link->request_state == IORAIL_REQUEST_UNREAD ||
		   !kfifo_is_empty(&link->queue);
	spin_unlock(&link->lock);
	return readable;
}

static size_t iorail_link_take_outputs(struct iorail_link *link,
				       struct iorail_link_message *message)
{
	struct iorail_link_head head;
	unsigned int slot, count = 0;

	if (kfifo_out(&link->queue, &head, sizeof(head)) != sizeof(head))
		return 0;

	message->head = head.message;
	iorail_for_each_slot(slot, head.message.slots) {
		if (kfifo_out(&link->queue, message->outputs[count], IORAIL_SLOT_BYTES) &&
		    head.number > link->unplugged_at[slot])
			count++;
		else
			message->head.slots &= ~IORAIL_SLOT_BIT(slot);
	}
	if (!count && !message->head.flags)
		return 0;
	return sizeof(message->head) + count * IORAIL_SLOT_BYTES;
}

/* Returns whether there was a request. A reset goes first, as it voids only what came before. */
static bool iorail_link_take_request(struct iorail_link *link, struct iorail_user_service *request)
{
	unsigned int slot = iorail_next_slot(link->to_reset, 0);

	if (slot) {
		link->to_reset &= ~IORAIL_SLOT_BIT(slot);
		memset(request, 0, sizeof(*request));
		request->service.slot = slot;
		request->service.code = IORAIL_WRITE_SAFE_STATE;
		request->service.length = 2 * link->modules[slot].output.size;
		return true;
	}
	if (link->request_state != IORAIL_REQUEST_UNREAD)
		return false;

	link->request_state = IORAIL_REQUEST_READ;
	*request = link->request;
	return true;
}

/* Returns the message's size, or 0 if there was none or nothing was left of it. */
size_t iorail_link_take(struct iorail_link *link, struct iorail_link_message *message)
{
	size_t size = sizeof(message->head) + sizeof(message->request);

	spin_lock(&link->lock);
	if (iorail_link_take_request(link, &message->request))
		message->head = (struct iorail_user_message){ .type = IORAIL_USER_SERVICE };
	else
		size = iorail_link_take_outputs(link, message);
	spin_unlock(&link->lock);
	return size;
}
