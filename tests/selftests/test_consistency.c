// SPDX-License-Identifier: GPL-2.0
/* Nothing is torn, whatever runs beside the cycle. */
#include "support/harness.h"

#define CYCLES 10000
#define CYCLE_US 500
#define LEAST_CHANGES 500

/* Far apart, so that they lie on different pages of the image and the stage. */
#define SLOTS (BIT(1) | BIT(2) | BIT(31) | BIT(32) | BIT(62) | BIT(63))

static _Atomic bool finished;
static _Atomic unsigned int torn_outputs;

/* Each report, and each commit, gives every byte of every slot one value. */
static void *keep_changing_inputs(void *argument)
{
	struct provider *provider = argument;

	for (uint8_t value = 1; !finished; value++) {
		for_each_slot(slot, SLOTS)
			memset(provider->field.inputs[slot], value, IORAIL_SLOT_BYTES);
		report(provider);
		usleep(CYCLE_US / 2);
	}
	return NULL;
}

static void *keep_committing(void *argument)
{
	struct client *owner = argument;

	for (uint8_t value = 1; !finished; value++) {
		for_each_slot(slot, SLOTS)
			memset(owner->stage->outputs[slot], value, IORAIL_SLOT_BYTES);
		MUST(commit(owner, SLOTS));
		memset(owner->stage->outputs[31], ~value, IORAIL_SLOT_BYTES / 2);
		usleep(CYCLE_US / 2);
	}
	return NULL;
}

static void count_torn_outputs(const struct message *message)
{
	size_t size = (size_t)__builtin_popcountll(SLOTS) * IORAIL_SLOT_BYTES;

	if (message->head.slots != SLOTS ||
	    !all_equal(message->outputs, size, message->outputs[0][0]))
		torn_outputs++;
}

static bool is_whole(const struct iorail_image *image)
{
	for_each_slot(slot, SLOTS) {
		const struct iorail_slot *seen = &image->slots[slot];

		if (!all_equal(seen->inputs, IORAIL_SLOT_BYTES, image->slots[1].inputs[0]) ||
		    !all_equal(seen->outputs, IORAIL_SLOT_BYTES, image->slots[1].outputs[0]))
			return false;
	}
	return true;
}

static struct rig wide_rig(void)
{
	struct provider *provider = provider_open();
	struct iorail_user_create create = default_rack();
	struct rig rig;

	for_each_slot(slot, SLOTS)
		plug(provider, slot, module_of(1, raw(IORAIL_SLOT_BYTES), raw(IORAIL_SLOT_BYTES)));
	create.rack.cycle_us = CYCLE_US;
	rig = rig_of(provider, create);
	MUST(claim(rig.owner, SLOTS));
	return rig;
}

TEST(no_snapshot_and_no_output_is_torn_in_10000_cycles)
{
	static struct iorail_image image;
	struct rig rig = wide_rig();
	struct client reader = open_reader(rig.number);
	struct iorail_status last = status_of(&reader);
	uint64_t end = last.cycle + CYCLES;
	struct iorail_slot last_slot = slot_of(&reader, 1);
	unsigned int input_changes = 0;
	pthread_t reporter, committer;

	rig.provider->inspect = count_torn_outputs;
	MUST(pthread_create(&reporter, NULL, keep_changing_inputs, rig.provider));
	MUST(pthread_create(&committer, NULL, keep_committing, rig.owner));

	/* The reader never rests, so that it meets the writer as often as it can. */
	while (last.cycle < end || input_changes < LEAST_CHANGES ||
	       rig.provider->output_messages < LEAST_CHANGES) {
		snapshot(&reader, &image, reader.image, offsetof(struct iorail_image, modules));
		ASSERT_TRUE(is_whole(&image));
		ASSERT_LE(last.cycle, image.status.cycle);
		ASSERT_EQ(last.cycle == image.status.cycle, last.time_ns == image.status.time_ns);
		if (memcmp(&last_slot, &image.slots[1], sizeof(last_slot)) != 0) {
			ASSERT_NE(last.cycle, image.status.cycle);
			ASSERT_NE(last.generation, image.status.generation);
		}
		input_changes += last_slot.inputs[0] != image.slots[1].inputs[0];
		last_slot = image.slots[1];
		last = image.status;
	}
	finished = true;
	MUST(pthread_join(reporter, NULL));
	MUST(pthread_join(committer, NULL));
	settle(&rig);
	EXPECT_EQ(0, (unsigned int)torn_outputs);
	TH_LOG("%u changes of the inputs and %u of the outputs", input_changes,
	       rig.provider->output_messages);
}

static void *keep_scribbling(void *stage)
{
	for (uint8_t value = 0xff; !finished; value -= 7)
		memset(stage, value, sizeof(struct iorail_stage));
	return NULL;
}

TEST(scribbling_over_the_stage_moves_no_output)
{
	struct rig rig = driven_rig();
	unsigned int messages = rig.provider->output_messages;
	pthread_t scribbler;

	MUST(pthread_create(&scribbler, NULL, keep_scribbling, rig.owner->stage));
	ASSERT_TRUE(EVENTUALLY(strcmp(staged(rig.owner, AO), AO_ON) != 0));
	run_cycles(rig.owner, 100);
	EXPECT_TRUE(outputs_are(&rig, DO_ON, AO_ON));
	EXPECT_EQ(messages, (unsigned int)rig.provider->output_messages);

	ASSERT_EQ(0, go_safe(rig.owner, DRIVEN_SLOTS));
	EXPECT_TRUE(outputs_are(&rig, DO_OFF, AO_SAFE));
}

TEST(a_scribbler_that_commits_reaches_only_its_own_channels)
{
	struct rig rig = driven_rig();
	struct client other = open_writer(rig.number);
	const uint8_t *ever_on = rig.provider->models[MIXED].ever_on;
	unsigned int updates = rig.provider->models[DO].updates + rig.provider->models[AO].updates;
	pthread_t scribbler;

	ASSERT_EQ(0, claim(&other, BIT(MIXED)));
	MUST(pthread_create(&scribbler, NULL, keep_scribbling, other.stage));
	for (unsigned int i = 0; i < 100 || ever_on[0] != 0x0f; i++) {
		ASSERT_EQ(0, commit(&other, BIT(MIXED)));
		run_cycles(&other, 1);
		ASSERT_EQ(0, ever_on[0] & 0xf0);
	}
	EXPECT_TRUE(outputs_are(&rig, DO_ON, AO_ON));
	EXPECT_EQ(updates, rig.provider->models[DO].updates + rig.provider->models[AO].updates);
	EXPECT_TRUE(all_equal(ever_on + 1, IORAIL_SLOT_BYTES - 1, 0));
}

TEST_HARNESS_MAIN
