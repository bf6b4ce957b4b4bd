/* SPDX-License-Identifier: GPL-2.0 */
/* A rail with both of its sides, and the rack that most tests use. */
#ifndef SELFTESTS_RIG_H
#define SELFTESTS_RIG_H

#include "client.h"
#include "provider.h"

enum rack_slot {
	DI = 1, /* 16 digital inputs */
	DO, /* 12 digital outputs */
	AO, /* 4 analog outputs, 4 bytes of parameters, memory */
	EMPTY,
	MIXED, /* 16 bytes of inputs, 4 digital outputs */
};

#define RACK_SLOTS (BIT(DI) | BIT(DO) | BIT(AO) | BIT(MIXED))
#define DRIVEN_SLOTS (BIT(DO) | BIT(AO))
#define DO_ON "a50f"
#define DO_OFF "0000"
#define AO_ON "1111222233334444"
#define AO_OFF "0000000000000000"

/* Channel 0 holds, 1 takes a preset, 2 goes off and 3 holds. */
#define AO_HOLD "ffff00000000ffff"
#define AO_PRESET "0000341200000000"
#define AO_SAFE "1111341200004444"

/* What twin_rig() has beside the usual rack: modules of one type, 4 bytes each way. */
#define LOWER 7
#define UPPER 8
#define TWINS (BIT(LOWER) | BIT(UPPER))

struct rig {
	struct provider *provider;
	unsigned int number;
	struct client *owner;
};

struct iorail_module rack_module(unsigned int slot);
struct provider *provide_rack(void);
struct provider *provide_full_rack(void);

/* Creates and serves a rail, whatever state its scan ends in. */
struct rig rig_of(struct provider *provider, struct iorail_user_create create);

/* The usual rack, running. */
struct rig idle_rig(void);

/* The usual rack and TWINS, running, on a backplane that has pairs. @flags are IORAIL_RACK_*. */
struct rig twin_rig(uint32_t flags);

/* The usual rack, after drive() by its owner. */
struct rig driven_rig(void);

/* Claims DRIVEN_SLOTS, sets AO's safe state, and commits DO_ON and AO_ON. */
void drive(const struct client *client);

/* Lets all that was asked for so far reach the image and the terminals. */
void settle(const struct rig *rig);

/* What a module's terminals show now, and what they show after settle(). */
const char *terminals_now(const struct rig *rig, unsigned int slot);
const char *terminals(const struct rig *rig, unsigned int slot);

/* Whether the terminals of DO and AO come to rest at these values. Logs them if not. */
bool outputs_are(const struct rig *rig, const char *digital_hex, const char *analog_hex);

/* Whether no output of a module has been on since it was plugged. */
bool never_on(const struct rig *rig, unsigned int slot);

/*
 * As call(), but logs and returns CHANGED_SOMETHING if the call fails and yet the image, the
 * owner's claims or stage, or the argument differ afterwards, or a module hears of it.
 */
#define CHANGED_SOMETHING (-1)
int refusal(const struct rig *rig, int fd, unsigned long command, const void *argument);

/* The same, for an argument that cannot be read. */
int refusal_at(const struct rig *rig, int fd, unsigned long command, const void *address);

#endif
