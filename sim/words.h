/* SPDX-License-Identifier: GPL-2.0 */
/* Taking a line apart at its blanks. */
#ifndef SIM_WORDS_H
#define SIM_WORDS_H

#include <string.h>

#define BLANKS " \t"

/* Cuts the first word off @line and returns it; "" if there is none. */
static inline char *take_word(char **line)
{
	char *word = *line + strspn(*line, BLANKS);
	char *end = word + strcspn(word, BLANKS);

	*line = end + strspn(end, BLANKS);
	*end = '\0';
	return word;
}

#endif
