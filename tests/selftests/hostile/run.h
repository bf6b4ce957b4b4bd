/* SPDX-License-Identifier: GPL-2.0 */
/* What the processes and threads of one hostile run share. Any of them aborts on a broken rule. */
#ifndef HOSTILE_RUN_H
#define HOSTILE_RUN_H

#include "dice.h"
#include "tests/selftests/support/sysfs.h"

/* The well-behaved owner's. It can be in no pair, so no other slot may move its outputs. */
#define GUARDED IORAIL_MAX_SLOT

#define ERROR_LIMIT 200
#define COMMAND_LIMIT 256

/* How often each thing was seen to happen. */
struct tally {
	_Atomic unsigned int calls;
	_Atomic unsigned int commands[COMMAND_LIMIT]; /* that succeeded, by _IOC_NR() */
	_Atomic unsigned int services[IORAIL_START_FIRMWARE + 1]; /* likewise, by code */
	_Atomic unsigned int errors[ERROR_LIMIT];
	_Atomic unsigned int states[IORAIL_GONE + 1];
	_Atomic unsigned int slot_states[IORAIL_SLOT_BOOTLOADER + 1];
	_Atomic unsigned int causes[IORAIL_CAUSE_UPDATE + 1];
	_Atomic unsigned int events;
	_Atomic unsigned int commits_shown;
	_Atomic unsigned int safe_states_shown;
	_Atomic unsigned int terminals_checked;
	_Atomic unsigned int deaths;
};

struct run {
	uint64_t seed;
	bool lying; /* the provider is hostile too */
	_Atomic bool finished;
	_Atomic unsigned int number; /* of the newest rail */
	_Atomic unsigned int rails; /* made so far */
	_Atomic uint32_t newest_value; /* that the owner has staged */
	struct tally tally;
};

/* In shared memory. */
extern struct run *run;

/* Counts a call's outcome, 0 or an errno, and aborts unless it is 0 or one of those listed. */
#define EXPECT_AMONG(what, error, ...) judge(what, error, (const int[]){ __VA_ARGS__, 0 })
int judge(const char *what, int error, const int *allowed);

/* Waits for a rail, and opens it without blocking reads. Only @image is mapped. */
struct client open_newest_rail(int mode);

/* The actors, a process each. The provider goes on until it is killed. */
_Noreturn void provide(unsigned int stream);
_Noreturn void make_random_calls(unsigned int stream);
_Noreturn void own_the_guarded_slot(void);

/* ioctls.c. @image is that of the rail which @fd is likely to be open on. */
void random_ioctl(int fd, bool writable, const struct iorail_image *image, uint8_t *edge);

/* rules.c */
bool fits_shape(const struct iorail_data *shape, const uint8_t *bytes);
void check_image(const struct iorail_image *image);
void check_event(const struct iorail_event *event);
void check_claims(const struct iorail_claims *claims);

/* owner.c */
struct iorail_module guarded_module(void);
void check_guarded_terminals(const uint8_t *bytes);

#endif
