// SPDX-License-Identifier: GPL-2.0
/*
 * libFuzzer's side: "fuzzer --target=NAME [its own arguments]". Without a target it lists them. It
 * mutates the bytes of steps and their order, never the text that spells them.
 */
#include "tests/fuzz/host.h"
#include "tests/fuzz/targets.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

#define OPTION "--target="

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned int seed);
size_t LLVMFuzzerCustomCrossOver(const uint8_t *one, size_t one_size, const uint8_t *other,
				 size_t other_size, uint8_t *out, size_t max_size,
				 unsigned int seed);

static const struct target *target;
static struct script script, donor;
static unsigned int dice;

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	if (*argc > 1 && strncmp((*argv)[1], OPTION, strlen(OPTION)) == 0)
		target = target_find((*argv)[1] + strlen(OPTION));
	if (!target) {
		for (const struct target *const *known = targets; *known; known++)
			printf("%s %s\n", (*known)->name, (*known)->sources);
		exit(*argc > 1);
	}
	host_prepare();
	return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	script_read(&script, target, reader_of(data, size), false);
	script_run(&script, target);
	return 0;
}

static unsigned int roll(size_t sides)
{
	return (unsigned int)((size_t)rand_r(&dice) % sides);
}

static const struct verb *any_verb(void)
{
	const struct verb *table =
		target->shared_verbs && roll(2) ? target->shared_verbs : target->verbs;
	size_t count = 1;

	while (table[count].name)
		count++;
	return &table[roll(count)];
}

static void move_step(unsigned int from, unsigned int to)
{
	struct step *step = script.steps[from];

	for (; from < to; from++)
		script.steps[from] = script.steps[from + 1];
	for (; from > to; from--)
		script.steps[from] = script.steps[from - 1];
	script.steps[to] = step;
}

static void insert_step(unsigned int place, const struct verb *verb, const struct step *model)
{
	struct step *step;

	if (script.count == SCRIPT_MAX_STEPS)
		return;
	step = script.steps[script.count];
	step->verb = verb;
	step->size = model ? MIN(model->size, verb->max_bytes) : 0;
	if (model)
		memcpy(step->bytes, model->bytes, step->size);
	move_step(script.count++, place);
}

/* Most fields are at fixed offsets, so most mutations keep the size. */
static void mutate_bytes(struct step *step)
{
	size_t room =
		step->size && !step->verb->text && roll(2) ? step->size : step->verb->max_bytes;

	step->size = LLVMFuzzerMutate(step->bytes, step->size, room);
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned int seed)
{
	unsigned int place;

	dice = seed;
	script_read(&script, target, reader_of(data, size), false);
	if (!script.count)
		insert_step(0, any_verb(), NULL);
	place = roll(script.count);
	switch (roll(16)) {
	case 0:
		insert_step(place, any_verb(), script.steps[place]);
		mutate_bytes(script.steps[place]);
		break;
	case 1:
		insert_step(place, script.steps[place]->verb, script.steps[place]);
		mutate_bytes(script.steps[place]);
		break;
	case 2:
		move_step(place, roll(script.count));
		break;
	case 3:
		move_step(place, --script.count);
		break;
	case 4:
		script.count = place + 1;
		break;
	default:
		mutate_bytes(script.steps[place]);
	}
	return script_write(&script, data, max_size);
}

size_t LLVMFuzzerCustomCrossOver(const uint8_t *one, size_t one_size, const uint8_t *other,
				 size_t other_size, uint8_t *out, size_t max_size,
				 unsigned int seed)
{
	dice = seed;
	script_read(&script, target, reader_of(one, one_size), false);
	script_read(&donor, target, reader_of(other, other_size), false);
	if (donor.count) {
		const struct step *step = donor.steps[roll(donor.count)];

		insert_step(roll(script.count + 1), step->verb, step);
	}
	return script_write(&script, out, max_size);
}
