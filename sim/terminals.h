/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What joins the modules to the field. The two slots of a redundant pair are on the same terminals,
 * with an interlock between their modules. The rack is wired as the rail says that it is.
 */
#ifndef SIM_TERMINALS_H
#define SIM_TERMINALS_H

#include "sim/rack.h"

/* Takes the rail's word for which slots are paired, and which member of each stands by. */
void terminals_set_standby(struct rack *rack, uint64_t standby);

/* Lets the interlocks act, puts the outputs on the terminals, and notes what has changed. */
void terminals_settle(struct rack *rack, struct moment now);

/* The other slot on a slot's terminals, or 0. */
unsigned int terminals_partner(const struct rack *rack, unsigned int slot);

/* The slot whose module drives a slot's terminals. It may be empty, and they are then off. */
unsigned int terminals_driver(const struct rack *rack, unsigned int slot);

/* The driver or, if that is empty, its partner if it has one. */
unsigned int terminals_module(const struct rack *rack, unsigned int slot);

/* Gives the inputs of the module in @slot, which may be 0 for none, to its partner. */
void terminals_share_inputs(struct rack *rack, unsigned int slot);

/* What is wired to a slot's terminals: in a pair, to those of the lower. */
struct wiring *terminals_wiring(struct rack *rack, unsigned int slot);

#endif
