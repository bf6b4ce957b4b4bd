/* SPDX-License-Identifier: GPL-2.0 */
/* Keeping the whole daemon in memory, so that the loop never waits for the disk. */
#ifndef DAEMON_MEMORY_LOCK_H
#define DAEMON_MEMORY_LOCK_H

#include <stdbool.h>

/* Reads the program and its libraries in. On failure, logs why and leaves nothing locked. */
bool memory_lock(void);
void memory_unlock(void);

#endif
