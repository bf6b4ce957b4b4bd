/* SPDX-License-Identifier: GPL-2.0 */
/* The rack as a serial chain: the firmware of firmware/ in each of 63 positions. */
#ifndef SIM_CHAIN_H
#define SIM_CHAIN_H

#include <event2/buffer.h>

#include "sim/rack.h"

struct chain;

/* Answers are added to @answers. The caller frees the chain. NULL without memory. */
struct chain *chain_new(struct rack *rack, uint32_t baud, struct evbuffer *answers);

/* Powers up the modules that were plugged, and the bypass units of those that were pulled. */
void chain_follow_rack(struct chain *chain);

/* Takes what the host has sent, and answers each frame at once, in the order of the turns. */
void chain_receive(struct chain *chain, const uint8_t *characters, size_t count, uint64_t now_ns);

/* Runs the watchdogs. Returns the microseconds until the next may trip, or IORAIL_UNIT_IDLE. */
uint32_t chain_poll(struct chain *chain, uint64_t now_ns);

/* The number of frames so far, sound or not. */
uint64_t chain_frames(const struct chain *chain);

#endif
