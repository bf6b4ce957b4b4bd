/* SPDX-License-Identifier: GPL-2.0 */
/* Finding the known word that a mistyped one was meant to be. */
#ifndef COMMON_NEAREST_H
#define COMMON_NEAREST_H

/* Set @typed, leave the rest zero, and offer each known word. */
struct nearest {
	const char *typed;
	const char *word; /* the nearest so far; of equals, the first */
	unsigned int distance; /* in edits, ignoring case */
};

void nearest_offer(struct nearest *nearest, const char *word);

#endif
