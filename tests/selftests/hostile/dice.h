/* SPDX-License-Identifier: GPL-2.0 */
/* Seeded random choices, and ways to spoil an argument. Each thread has a sequence of its own. */
#ifndef HOSTILE_DICE_H
#define HOSTILE_DICE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define LENGTH(array) (sizeof(array) / sizeof((array)[0]))
#define PICK(array) ((array)[below(LENGTH(array))])

struct step {
	unsigned int weight;
	void (*take)(void);
};

void seed_thread(uint64_t seed, unsigned int stream);
uint64_t any_bits(void);
uint32_t below(uint32_t limit);
bool one_in(uint32_t odds);
void fill(void *bytes, size_t size);

/* One of @slots, or slot 1 if there is none. */
unsigned int any_slot(uint64_t slots);

/* Flips a bit, sets a word to a value at some limit, or makes garbage of it all. */
void spoil(void *bytes, size_t size);

/* An address at which @size bytes cannot all be read or written. @edge is edge_of_memory(). */
void *bad_address(uint8_t *edge, size_t size);

/* A command that is close to one of ours, but none of them and none of the file system's. */
unsigned long unknown_command(unsigned long command);

void take_a_step(const struct step *steps, size_t count);

#endif
