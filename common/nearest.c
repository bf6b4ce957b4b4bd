// SPDX-License-Identifier: GPL-2.0
#include "common/nearest.h"

#include <ctype.h>
#include <stdbool.h>
#include <string.h>
#include <sys/param.h>

#define COMPARED_BYTES 40

static bool same(char a, char b)
{
	return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Insertions, deletions, replacements and swaps of neighbours each count as one. */
static unsigned int edit_distance(const char *a, const char *b)
{
	unsigned int cost[COMPARED_BYTES + 1][COMPARED_BYTES + 1] = { 0 };
	size_t a_length = strnlen(a, COMPARED_BYTES);
	size_t b_length = strnlen(b, COMPARED_BYTES);

	for (unsigned int i = 0; i <= COMPARED_BYTES; i++)
		cost[i][0] = cost[0][i] = i;
	for (size_t i = 1; i <= a_length; i++) {
		for (size_t j = 1; j <= b_length; j++) {
			unsigned int best = MIN(cost[i - 1][j], cost[i][j - 1]) + 1;

			best = MIN(best, cost[i - 1][j - 1] + !same(a[i - 1], b[j - 1]));
			if (i > 1 && j > 1 && same(a[i - 1], b[j - 2]) && same(a[i - 2], b[j - 1]))
				best = MIN(best, cost[i - 2][j - 2] + 1);
			cost[i][j] = best;
		}
	}
	return cost[a_length][b_length];
}

void nearest_offer(struct nearest *nearest, const char *word)
{
	unsigned int distance = edit_distance(nearest->typed, word);

	if (!nearest->word || distance < nearest->distance) {
		nearest->word = word;
		nearest->distance = distance;
	}
}
