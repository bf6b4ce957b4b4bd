/* SPDX-License-Identifier: GPL-2.0 */
/* The field side of a rail: modules behind /dev/iorail-user, and what reaches their terminals. */
#ifndef SELFTESTS_PROVIDER_H
#define SELFTESTS_PROVIDER_H

#include <linux/iorail_user.h>

#include "base.h"

#define PROVIDER_DEVICE "/dev/iorail-user"
#define MODULE_VENDOR 0x02e5
#define MODULE_MEMORY_BYTES 512

/* Every module answers this command with its arguments, twice over. */
#define COMMAND_REPEAT 7

struct message {
	struct iorail_user_message head;
	union {
		uint8_t outputs[IORAIL_MAX_SLOT][IORAIL_SLOT_BYTES];
		struct iorail_user_service request;
	};
};

/* A module since it was plugged. */
struct model {
	struct iorail_module module;
	uint8_t terminals[IORAIL_SLOT_BYTES];
	uint8_t ever_on[IORAIL_SLOT_BYTES];
	unsigned int updates;
	uint64_t cycle; /* of the last update */
	uint64_t time_ns;
	uint64_t configured_ns; /* when its parameters were last written */
	uint8_t parameters[IORAIL_SERVICE_BYTES];
	uint8_t memory[MODULE_MEMORY_BYTES];
	uint8_t safe_state[IORAIL_SERVICE_BYTES];
};

struct provider {
	int fd;
	unsigned int number;
	struct iorail_field field;
	struct model models[IORAIL_SLOT_ARRAY];

	/* What becomes of service requests, other than the rail's own for the safe state. */
	_Atomic bool withhold;
	_Atomic uint32_t error;
	_Atomic unsigned int requests;
	struct iorail_user_service last_request;

	_Atomic uint64_t standby;
	_Atomic unsigned int output_messages;
	void (*_Atomic inspect)(const struct message *message);

	pthread_mutex_t lock; /* of reading a message and acting on it */
	pthread_t thread;
	int stop_fd;
};

struct iorail_data digital(unsigned int channels);
struct iorail_data analog(unsigned int channels);
struct iorail_data raw(unsigned int bytes);
#define NO_DATA ((struct iorail_data){ 0 })
struct iorail_module module_of(uint32_t id, struct iorail_data input, struct iorail_data output);

struct provider *provider_open(void);
struct iorail_user_create default_rack(void);
void create_rail(struct provider *provider, struct iorail_user_create create);

/* A module that is plugged is also reported, so it answers. */
void plug(struct provider *provider, unsigned int slot, struct iorail_module module);
void plug_unreported(struct provider *provider, unsigned int slot, struct iorail_module module);
void unplug(struct provider *provider, unsigned int slot);
void report(struct provider *provider);
void set_inputs(struct provider *provider, unsigned int slot, const char *hex);
void set_silent(struct provider *provider, uint64_t slots);
void set_field_flags(struct provider *provider, uint32_t flags);

/* Between these two, a thread takes each message as it comes. */
void start_serving(struct provider *provider);
void stop_serving(struct provider *provider);

/* Takes the messages that are waiting. */
void catch_up(struct provider *provider);

/* Waits for the request that makes @count in all. */
struct iorail_user_service await_request(struct provider *provider, unsigned int count);

#endif
