// SPDX-License-Identifier: GPL-2.0
/* A cycle: its data, and a window that carries a service message or looks for changes. */
#include "serial.h"

#define IORAIL_ERRANDS_IN_A_ROW	3

static unsigned int iorail_chain_next_probe(struct iorail_chain *chain)
{
	unsigned int suspect = iorail_next_slot(chain->suspects, 0);

	/* Only the first position can answer with no token from another. */
	if (chain->silent && !chain->broken)
		return 1;

	if (suspect) {
		chain->suspects &= ~IORAIL_SLOT_BIT(suspect);
		return suspect;
	}
	chain->last_probed = chain->last_probed % chain->plan.positions + 1;
	return chain->last_probed;
}

static bool iorail_chain_take_errand(struct iorail_chain *chain, struct iorail_window *window)
{
	unsigned int turns = chain->suspects ? 1 : IORAIL_ERRANDS_IN_A_ROW;

	lockdep_assert_held(&chain->lock);

	if (chain->errand_state != IORAIL_ERRAND_POSTED || chain->errands_in_a_row >= turns) {
		chain->errands_in_a_row = 0;
		return false;
	}
	chain->errands_in_a_row++;
	chain->errand_state = IORAIL_ERRAND_SENT;
	*window = chain->errand;
	return true;
}

static void iorail_chain_note_probe(struct iorail_chain *chain, const struct iorail_window *window)
{
	u64 slot = IORAIL_SLOT_BIT(window->request.position);
	u8 flags = window->reply.status;

	lockdep_assert_held(&chain->lock);

	if (!window->reply_size)
		return;
	if (!(flags & IORAIL_WIRE_BOUND))
		chain->bound &= ~slot;

	chain->absent &= ~slot;
	chain->strangers &= ~slot;
	if (flags & IORAIL_WIRE_EMPTY)
		chain->absent |= slot;
	else
		chain->strangers |= slot & ~chain->bound;
}

/* After a failed scan the link counts as down until a walk gets further, or finds the end. */
static void iorail_chain_follow_break(struct iorail_chain *chain,
				      const struct iorail_window *window)
{
	if (!window->reply_size) {
		chain->last_probed = 0;
		chain->line.session++;
	} else if (window->request.position == chain->plan.positions ||
		   (window->reply.status & IORAIL_WIRE_LAST)) {
		chain->broken = false;
	}
}

static void iorail_chain_judge_link(struct iorail_chain *chain, const struct iorail_window *window,
				    u64 expected)
{
	if (chain->answering || window->reply_size)
		chain->silent = false;
	else if (expected || window->request.position == 1)
		chain->silent = true;

	if (chain->broken)
		iorail_chain_follow_break(chain, window);
}

void iorail_chain_exchange(void *context, struct iorail_frame *frame)
{
	struct iorail_chain *chain = context;
	struct iorail_window window;
	u64 driven, expected;
	bool errand;

	WRITE_ONCE(chain->line.cycle_us, frame->cycle_us);
	chain->line.standby = frame->standby;

	spin_lock(&chain->lock);
	driven = frame->drive & chain->bound & chain->plan.slots;
	errand = iorail_chain_take_errand(chain, &window);
	spin_unlock(&chain->lock);
	if (!errand)
		window = iorail_window_to(iorail_chain_next_probe(chain), IORAIL_WIRE_PROBE, 0);

	expected = driven & chain->answering;
	chain->answering = iorail_line_exchange(&chain->line, &chain->plan, &window, frame, driven,
						expected);
	chain->suspects = (chain->suspects | expected) & ~chain->answering;
	iorail_chain_judge_link(chain, &window, expected);

	spin_lock(&chain->lock);
	if (!errand) {
		iorail_chain_note_probe(chain, &window);
	} else if (chain->errand_state == IORAIL_ERRAND_SENT) {
		chain->errand = window;
		chain->errand_state = IORAIL_ERRAND_DONE;
	}
	frame->absent = chain->absent;
	frame->strangers = chain->strangers;
	spin_unlock(&chain->lock);
	if (errand)
		wake_up(&chain->wait);

	frame->answered = chain->answering;
	frame->link_down = chain->silent || chain->broken;
	frame->field_power = true;
}
