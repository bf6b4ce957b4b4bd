/* SPDX-License-Identifier: GPL-2.0 */
/* One open file of /dev/iorailN. Calls quote the topology that the image shows. */
#ifndef SELFTESTS_CLIENT_H
#define SELFTESTS_CLIENT_H

#include <linux/iorail.h>

#include "base.h"

#define BIT(slot) IORAIL_SLOT_BIT(slot)

struct client {
	int fd;
	const struct iorail_image *image;
	struct iorail_stage *stage; /* NULL if read-only */
};

extern const unsigned long rail_commands[];
extern const size_t rail_command_count;

const char *rail_device(unsigned int number);

/* A writer has no lease until it sets one, so that a slow machine cannot end it. */
struct client open_writer(unsigned int number);
struct client open_reader(unsigned int number);
void client_close(struct client *client);

/* Copies part of the image by its consistency rule. */
void snapshot(const struct client *client, void *copy, const void *part, size_t size);
struct iorail_status status_of(const struct client *client);
struct iorail_slot slot_of(const struct client *client, unsigned int slot);
const char *inputs_of(const struct client *client, unsigned int slot);
const char *outputs_of(const struct client *client, unsigned int slot);
const char *staged(const struct client *client, unsigned int slot);

/* Returns when @count more cycles have finished. */
void run_cycles(const struct client *client, unsigned int count);

/* Wait for a state, and return it or, in the end, the one that there is instead. */
uint32_t await_state(const struct client *client, uint32_t state);
uint32_t await_slot_state(const struct client *client, unsigned int slot, uint32_t state);

struct iorail_selection selection_of(const struct client *client, uint64_t slots);
int claim(const struct client *client, uint64_t slots);
int stand_by(const struct client *client, uint64_t slots);
int release(const struct client *client, uint64_t slots);
int go_safe(const struct client *client, uint64_t slots);
int arm(const struct client *client, uint64_t slots);
int commit(const struct client *client, uint64_t slots);
int write_outputs(const struct client *client, unsigned int slot, const char *hex);
struct iorail_safe_state safe_state_of(const struct client *client, unsigned int slot,
				       const char *hold, const char *preset);
int set_safe(const struct client *client, unsigned int slot, const char *hold, const char *preset);
int set_lease(const struct client *client, uint32_t lease_ms);
int set_cycle(const struct client *client, uint32_t cycle_us);
int set_hot_swap(const struct client *client, uint32_t on);
int pair(const struct client *client, uint64_t slots);
int unpair(const struct client *client, uint64_t slots);
int switch_over(const struct client *client, uint64_t slots);
int rescan(const struct client *client);
struct iorail_claims renew(const struct client *client);

struct iorail_service service_of(const struct client *client, unsigned int slot, uint32_t code,
				 uint32_t offset, uint32_t length);
int send_service(int fd, void *service);
int write_parameters(const struct client *client, unsigned int slot, const char *hex);

void watch(const struct client *client, uint64_t slots, uint32_t kinds);
int read_event(int fd, void *event);
struct iorail_event next_event(const struct client *client);
bool has_events(const struct client *client);

/* Registers a new eventfd, which does not block, and returns it. */
int notify(const struct client *client, uint64_t slots, uint32_t kinds);
uint64_t take_signals(int eventfd);

#endif
