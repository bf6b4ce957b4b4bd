// SPDX-License-Identifier: GPL-2.0
/*
 * A serial backplane whose data changes in every cycle, while frames are damaged and modules are
 * swapped. Each value is a stamp, so one that is wrong, old or another slot's can be told.
 */
#include "support/harness.h"
#include "support/line.h"

#define POSITIONS 5
#define SLOTS (BIT(1) | BIT(2) | BIT(4) | BIT(5))
#define PRESET 0x5afe5afe5afe5afeULL
#define PRESET_HEX "fe5afe5afe5afe5a"
#define PARAMETERS "a5a5a5a5"

#define NOISY_TIMEOUT_US 30000
#define SWAPS 200

/* Only the line's thread writes this. It runs once for each frame, while the cycle waits for it. */
static struct {
	const struct client *owner;
	uint32_t committed;
	uint32_t cycle_to_sequence;
	unsigned int frames;
	unsigned int refusals;
	unsigned int wrong;
	unsigned int not_the_latest;
	struct {
		uint32_t output;
		uint64_t input_cycle;
		unsigned int input_gaps;
		unsigned int updates;
	} slots[POSITIONS + 1];
} seen;

static void wrong(const char *what, unsigned int slot, uint64_t value)
{
	if (seen.wrong++ < 10)
		note("slot %u: %s: %#llx", slot, what, (unsigned long long)value);
}

/* An input is 0, or was sampled for the very cycle that shows it. */
static void check_input(const struct iorail_event *event)
{
	REQUIRE(event->kind == IORAIL_EVENT_INPUT);
	if (!event->value)
		return;
	if (!seen.cycle_to_sequence)
		seen.cycle_to_sequence = event->value - event->cycle;
	if (event->value != stamp(event->slot, event->cycle + seen.cycle_to_sequence))
		wrong("an input that is not this cycle's", event->slot, event->value);

	if (seen.slots[event->slot].input_cycle &&
	    seen.slots[event->slot].input_cycle + 1 != event->cycle)
		seen.slots[event->slot].input_gaps++;
	seen.slots[event->slot].input_cycle = event->cycle;
}

/* An output is the safe state, or was committed for its slot and after those before it. */
static void check_output(const struct node *node)
{
	unsigned int slot = node->position;
	uint32_t count;
	uint64_t value;

	memcpy(&value, node->terminals, sizeof(value));
	count = value;
	if (node->identity.id != NODE_ID ||
	    !all_equal(node->parameters, NODE_PARAMETER_BYTES, 0xa5))
		wrong("an output for a module that is not set up", slot, value);
	seen.slots[slot].updates++;
	seen.not_the_latest += count != seen.committed - 1;
	if (value == PRESET || !value)
		return;
	if (value != stamp(slot, count) || count < seen.slots[slot].output)
		wrong("an output that is not the owner's", slot, value);
	seen.slots[slot].output = count;
}

/* Checks the last cycle's inputs, and commits the next one's outputs. */
static void keep_up(void)
{
	struct iorail_event events[64];
	ssize_t size;

	while ((size = read(seen.owner->fd, events, sizeof(events))) > 0)
		for (size_t i = 0; i < size / sizeof(*events); i++)
			check_input(&events[i]);

	seen.frames++;
	seen.committed++;
	for_each_slot(slot, SLOTS)
		memcpy(seen.owner->stage->outputs[slot], &(uint64_t){ stamp(slot, seen.committed) },
		       STAMP_BYTES);
	if (commit(seen.owner, SLOTS)) {
		seen.refusals++;
		arm(seen.owner, SLOTS);
	}
}

enum damage {
	NONE,
	CORRUPT,
	DROP,
	TRUNCATE,
	REPEAT, /* an earlier one follows it */
	DELAY, /* it comes after the next */
	NOISE, /* goes before it, longer than any answer */
	ANY,
};

#define RECENT 16

/* One direction of the line, which damages one frame in @every. */
struct wire {
	void (*pass)(struct line *line, const struct frame *frame);
	_Atomic enum damage damage;
	_Atomic unsigned int every;
	_Atomic unsigned int hits;
	unsigned int count;
	bool delayed;
	struct frame recent[RECENT];
};

static struct wire outward = { .pass = deliver }, homeward = { .pass = send_back };

static size_t below(size_t limit)
{
	return (size_t)random() % limit;
}

static void pass_damaged(struct line *line, struct wire *wire, enum damage damage)
{
	static struct frame copies[2];
	struct frame *frame = &copies[wire == &outward];

	*frame = wire->recent[wire->count % RECENT];
	if (damage == CORRUPT) {
		frame->characters[below(frame->count)] ^= 1 << below(8);
	} else if (damage == TRUNCATE) {
		frame->count = 2 + below(frame->count - 2);
	} else if (damage == REPEAT) {
		wire->pass(line, frame);
		*frame = wire->recent[(wire->count - below(RECENT)) % RECENT];
	} else if (damage == NOISE) {
		for (frame->count = 0; frame->count < 200; frame->count++)
			frame->characters[frame->count] = 1 + below(255);
		wire->pass(line, frame);
		*frame = wire->recent[wire->count % RECENT];
	}
	wire->delayed = damage == DELAY;
	if (damage != DROP && damage != DELAY)
		wire->pass(line, frame);
	wire->hits++;
}

static void carry(struct line *line, struct wire *wire, const struct frame *frame)
{
	struct frame *kept = &wire->recent[++wire->count % RECENT];
	enum damage damage = wire->damage;

	kept->count = frame->count;
	memcpy(kept->characters, frame->characters, frame->count);
	if (damage && wire->count % wire->every == 0) {
		pass_damaged(line, wire, damage == ANY ? CORRUPT + below(ANY - CORRUPT) : damage);
		return;
	}
	wire->pass(line, frame);
	if (wire->delayed)
		wire->pass(line, &wire->recent[(wire->count - 1) % RECENT]);
	wire->delayed = false;
}

static void carry_frame(struct line *line, const struct frame *frame)
{
	keep_up();
	carry(line, &outward, frame);
}

static void carry_answer(struct line *line, const struct frame *answer)
{
	carry(line, &homeward, answer);
}

static void set_damage(struct wire *wire, enum damage damage, unsigned int every)
{
	wire->hits = 0;
	wire->every = every;
	wire->damage = damage;
}

/* Whether new values come to flow both ways at every slot. */
static bool data_flows(const struct rig *rig)
{
	uint64_t cycle = status_of(rig->owner).cycle;
	uint32_t committed = seen.committed;
	bool flows = true;

	for_each_slot(slot, SLOTS)
		flows = flows && EVENTUALLY(seen.slots[slot].output > committed &&
					    seen.slots[slot].input_cycle > cycle);
	return flows;
}

/* With a short timeout a slow machine can fault the rail at any time, and then it is done again. */
static bool set_up_slot(const struct client *owner, unsigned int slot)
{
	return claim(owner, BIT(slot)) == 0 && write_parameters(owner, slot, PARAMETERS) == 0 &&
	       set_safe(owner, slot, "", PRESET_HEX) == 0;
}

static struct rig start_traffic(struct line *line, uint32_t timeout_us)
{
	struct iorail_serial_attach attach = patient_attach();
	struct rig rig;

	for_each_slot(slot, SLOTS)
		fit_module(line, slot, NODE_ID, STAMP_BYTES, STAMP_BYTES);
	attach.rack.flags = IORAIL_RACK_HOT_SWAP;
	attach.rack.cycle_us = IORAIL_CYCLE_MIN_US;
	attach.timing.latency_us = 0;
	attach.timing.timeout_us = timeout_us;
	rig = attach_line(line, attach);
	for_each_slot(slot, SLOTS)
		REQUIRE(EVENTUALLY(set_up_slot(rig.owner, slot)));

	seen.owner = rig.owner;
	REQUIRE(fcntl(rig.owner->fd, F_SETFL, O_NONBLOCK) == 0);
	pthread_mutex_lock(&line->lock);
	watch(rig.owner, SLOTS, IORAIL_EVENT_INPUT);
	line->on_outputs = check_output;
	line->on_answer = carry_answer;
	line->on_frame = carry_frame;
	pthread_mutex_unlock(&line->lock);
	REQUIRE(data_flows(&rig));
	return rig;
}

/* Only a wire that has stopped fails, however slow the machine. */
static bool suffers(struct wire *wire, unsigned int hits)
{
	for (unsigned int done; (done = wire->hits) < hits;)
		if (!EVENTUALLY(wire->hits > done))
			return false;
	return true;
}

TEST(damaged_frames_never_put_a_wrong_value_at_a_terminal)
{
	struct rig rig = start_traffic(line_open(POSITIONS), NOISY_TIMEOUT_US);

	for (enum damage damage = CORRUPT; damage < ANY; damage++) {
		set_damage(&outward, damage, 3);
		ASSERT_TRUE(suffers(&outward, 12));
		ASSERT_EQ(0, seen.wrong) TH_LOG("damage %d", damage);
	}
	outward.damage = NONE;
	EXPECT_TRUE(data_flows(&rig));
	EXPECT_EQ(0, seen.wrong);
	EXPECT_LT(0, slot_of(rig.owner, 1).errors);
}

/* One answer in 6 is never two of one cycle, nor one slot's in two cycles running. */
TEST(damaged_answers_never_enter_the_image_and_single_ones_are_ridden_out)
{
	struct rig rig = start_traffic(line_open(POSITIONS), IORAIL_SERIAL_TIMEOUT_MAX_US);

	for (enum damage damage = CORRUPT; damage < ANY; damage++) {
		set_damage(&homeward, damage, 6);
		ASSERT_TRUE(suffers(&homeward, 40));
		ASSERT_EQ(0, seen.wrong) TH_LOG("damage %d", damage);
	}
	homeward.damage = NONE;
	EXPECT_TRUE(data_flows(&rig));
	EXPECT_EQ(0, seen.wrong);
	EXPECT_EQ(0, seen.refusals);
	EXPECT_LT(0, slot_of(rig.owner, 1).errors);
}

TEST(an_answer_of_another_size_than_planned_is_not_taken)
{
	struct line *line = line_open(POSITIONS);
	struct rig rig = start_traffic(line, IORAIL_SERIAL_TIMEOUT_MAX_US);

	pthread_mutex_lock(&line->lock);
	line->nodes[2].unit.input_size--;
	line->nodes[4].unit.input_size++;
	pthread_mutex_unlock(&line->lock);
	EXPECT_EQ(IORAIL_SLOT_SILENT, await_slot_state(rig.owner, 2, IORAIL_SLOT_SILENT));
	EXPECT_EQ(IORAIL_SLOT_SILENT, await_slot_state(rig.owner, 4, IORAIL_SLOT_SILENT));
	EXPECT_EQ(0, seen.wrong);
}

TEST(service_messages_are_right_and_run_once_on_a_line_that_is_bad_both_ways)
{
	struct line *line = line_open(POSITIONS);
	struct rig rig = start_traffic(line, NOISY_TIMEOUT_US);
	unsigned int sent = 0, answered = 0;

	set_damage(&outward, ANY, 5);
	set_damage(&homeward, ANY, 2);
	while (answered < 8) {
		struct iorail_service command =
			service_of(rig.owner, 4, IORAIL_MODULE_COMMAND, COMMAND_REPEAT, 40);
		int error;

		ASSERT_EQ(IORAIL_SLOT_OK, await_slot_state(rig.owner, 4, IORAIL_SLOT_OK));
		memset(command.data, (int)++sent, command.length);
		error = send_service(rig.owner->fd, &command);
		ASSERT_TRUE(!error || error == ETIMEDOUT || error == EHOSTDOWN);
		ASSERT_TRUE(error || (command.length == 80 && all_equal(command.data, 80, sent)));
		ASSERT_GT(200, sent);
		answered += !error;
	}
	EXPECT_GE(sent, (unsigned int)line->nodes[4].commands);
	outward.damage = NONE;
	homeward.damage = NONE;
	EXPECT_TRUE(data_flows(&rig));
	EXPECT_EQ(0, seen.wrong);
}

#define SLOT_BECOMES(state)                                                                        \
	(await_slot_state(rig->owner, slot, IORAIL_SLOT_##state) == IORAIL_SLOT_##state)

/* Some swaps leave no gap, and some try another type of the same sizes first. */
static void swap(struct line *line, const struct rig *rig, unsigned int slot, unsigned int number)
{
	if (number % 3) {
		fit_bypass(line, slot);
		REQUIRE(SLOT_BECOMES(MISSING));
	}
	if (number % 5 == 0) {
		fit_module(line, slot, NODE_ID + 1, STAMP_BYTES, STAMP_BYTES);
		REQUIRE(SLOT_BECOMES(WRONG));
		run_cycles(rig->owner, 3);
		REQUIRE(!line->nodes[slot].updates);
	}
	fit_module(line, slot, NODE_ID, STAMP_BYTES, STAMP_BYTES);
	REQUIRE(EVENTUALLY(line->nodes[slot].updates) && SLOT_BECOMES(OK));
	REQUIRE(rig->owner->image->modules[slot].serial == line->serials);
	REQUIRE(memcmp(line->nodes[slot].unit.preset, &(uint64_t){ PRESET }, STAMP_BYTES) == 0);
}

TEST(the_other_slots_miss_no_cycle_in_200_hot_swaps)
{
	struct line *line = line_open(POSITIONS);
	struct rig rig = start_traffic(line, IORAIL_SERIAL_TIMEOUT_MAX_US);
	struct iorail_status before = status_of(rig.owner);

	pthread_mutex_lock(&line->lock);
	seen.not_the_latest = 0;
	pthread_mutex_unlock(&line->lock);
	for (unsigned int number = 0; number < SWAPS; number++)
		swap(line, &rig, number % 2 ? 1 : 4, number);
	EXPECT_TRUE(data_flows(&rig));

	pthread_mutex_lock(&line->lock);
	note("%d swaps in %u cycles", SWAPS, seen.frames);
	EXPECT_EQ(0, seen.wrong);
	EXPECT_EQ(0, seen.not_the_latest);
	EXPECT_EQ(0, seen.refusals);
	EXPECT_EQ(before.topology, status_of(rig.owner).topology);
	for_each_slot(slot, BIT(2) | BIT(5)) {
		EXPECT_EQ(seen.frames, seen.slots[slot].updates);
		EXPECT_EQ(0, seen.slots[slot].input_gaps);
		EXPECT_EQ(0, slot_of(rig.owner, slot).errors);
	}
	EXPECT_EQ(SWAPS, seen.slots[1].input_gaps + seen.slots[4].input_gaps);
}

TEST_HARNESS_MAIN
