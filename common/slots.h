/* SPDX-License-Identifier: GPL-2.0 */
/* Walking a set of slots. */
#ifndef COMMON_SLOTS_H
#define COMMON_SLOTS_H

#include <linux/iorail_types.h>
#include <stdint.h>

/* The lowest slot of @slots above @after, or 0. */
static inline unsigned int next_slot(uint64_t slots, unsigned int after)
{
	slots &= IORAIL_ALL_SLOTS << after;
	return slots ? (unsigned int)__builtin_ctzll(slots) : 0;
}

/* NOLINTBEGIN(bugprone-macro-parentheses): it declares @slot. */
#define for_each_slot(slot, slots)                                                                 \
	for (unsigned int slot = 0; ((slot) = next_slot(slots, slot)) != 0;)
/* NOLINTEND(bugprone-macro-parentheses) */

#endif
