/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Verbs that know nothing of rails.
 *
 * Throughout support/, a verb that returns an int gives 0 or a positive errno for the test to
 * judge, and every other verb aborts the test if it cannot do its job. Each test is a process of
 * its own, whose exit cleans up.
 */
#ifndef SELFTESTS_BASE_H
#define SELFTESTS_BASE_H

#include <errno.h>
#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>
#include <unistd.h>

#include "common/clock.h"

/* Only a failing test waits this long. */
#define PATIENCE_MS 15000

/* Whether @condition comes to hold. */
#define EVENTUALLY(condition)                                                                      \
	({                                                                                         \
		uint64_t give_up_ = monotonic_ns() + PATIENCE_MS * NS_PER_MS;                      \
		bool holds_;                                                                       \
                                                                                                   \
		while (!(holds_ = (condition)) && monotonic_ns() < give_up_)                       \
			usleep(1000);                                                              \
		holds_;                                                                            \
	})

#define REQUIRE(condition) ((condition) ? (void)0 : give_up(__FILE__, __LINE__, #condition))
#define MUST(call) REQUIRE((errno = (call)) == 0)

_Noreturn void give_up(const char *file, int line, const char *condition);
__attribute__((format(printf, 1, 2))) void note(const char *format, ...);

/* These strings last for the next 31 calls. */
__attribute__((format(printf, 1, 2))) const char *text(const char *format, ...);
const char *to_hex(const uint8_t *bytes, size_t size);
const char *data_file(const char *name);

size_t from_hex(uint8_t *bytes, const char *hex);
bool all_equal(const void *bytes, size_t size, uint8_t value);

int error_of(long result);
int call(int fd, unsigned long command, const void *argument);
int call_with(int fd, unsigned long command, uint32_t number);

/* The events that poll() reports within @timeout_ms. */
int polled(int fd, short events, int timeout_ms);

/* Zeroed memory that children share. */
void *shared_memory(size_t size);

/* The end of a writable page, after which nothing may be touched. */
uint8_t *edge_of_memory(void);

/* As fork(), but the child dies with the test and keeps only @kept_fd, or -1, and stdio open. */
pid_t spawn(int kept_fd);
void kill_child(pid_t child);
void stop_child(pid_t child);
int exit_status(pid_t child);

/* A call that blocks, made in a thread of its own. */
struct blocked {
	int (*function)(int fd, void *argument);
	int fd;
	void *argument;
	pthread_t thread;
	_Atomic pid_t tid;
	int result;
};

/* Returns once the call sleeps. */
struct blocked *block_in(int (*function)(int fd, void *argument), int fd, void *argument);
void interrupt(struct blocked *blocked);
int outcome(struct blocked *blocked);

#endif
