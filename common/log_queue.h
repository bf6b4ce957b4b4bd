/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A queue before standard error, for programs that must not wait for its reader. Lines that find
 * it full are lost, and the log says how many once the reader has caught up.
 */
#ifndef COMMON_LOG_QUEUE_H
#define COMMON_LOG_QUEUE_H

#include <stdbool.h>

/*
 * Call it once, before there are other threads. A regular file has no reader to wait for, and gets
 * no queue. Returns false, having logged why, if it fails.
 */
bool log_queue_start(void);

/* Gives the queue 2 s at most to empty. exit() calls it; _exit() does not. */
void log_queue_finish(void);

#endif
