/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The machine as a target sees it. A script must do the same each time, and quickly: so time moves
 * only when it is told to, nothing is random, and nothing waits for a disk or a thread.
 */
#ifndef FUZZ_HOST_H
#define FUZZ_HOST_H

#include "daemon/net/wire.h"

/* Once: makes a scratch directory, and hides the log unless FUZZ_LOG is set. */
void host_prepare(void);

/* Empties the scratch directory, and sets the clock back. */
void host_reset(void);

const char *host_directory(void);

/* Writes a file there. Its path lasts until the next call. */
const char *host_write(const char *name, struct reader contents);

/* The lines logged so far, and the last of them. */
unsigned int host_log_lines(void);
const char *host_last_log_line(void);

void host_pass_time(uint64_t nanoseconds);

static inline struct reader reader_of_text(const char *text)
{
	return reader_of((const uint8_t *)text, strlen(text));
}

#endif
