// SPDX-License-Identifier: GPL-2.0
#include "sim/chain.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/slots.h"
#include "firmware/iorail_unit.h"
#include "sim/terminals.h"

#define CHARACTER_BITS 10

struct position {
	struct chain *chain;
	unsigned int slot;
	struct iorail_unit_identity identity;
	struct iorail_unit unit;
};

struct chain {
	struct rack *rack;
	uint32_t baud;
	struct evbuffer *answers;
	struct moment now;
	bool in_frame;
	uint64_t turn_ns; /* since the frame, on a clock that runs ahead of the real one */
	uint64_t line_free_ns; /* likewise */
	struct position positions[IORAIL_SLOT_ARRAY];
};

static struct module *module_at(const struct position *position)
{
	return &position->chain->rack->modules[position->slot];
}

/* On a real line both answers would be spoilt. A host whose plan is right never sees this. */
static void send_answer(void *context, const uint8_t *characters, size_t count)
{
	struct position *position = context;
	struct chain *chain = position->chain;

	if (chain->turn_ns < chain->line_free_ns) {
		log_line("slot %u: its turn overlaps another's; do the baud rates differ?",
			 position->slot);
		return;
	}
	chain->line_free_ns = chain->turn_ns + count * CHARACTER_BITS * NS_PER_S / chain->baud;
	evbuffer_add(chain->answers, characters, count);
}

static void pulse_token(void *context)
{
	struct position *position = context;

	if (position->slot < IORAIL_MAX_SLOT)
		iorail_unit_token(&position[1].unit);
}

static uint32_t read_inputs(void *context, uint8_t *inputs)
{
	const struct position *position = context;

	return rack_read_inputs(position->chain->rack, position->slot, inputs);
}

static void take_role(void *context, enum iorail_unit_role role)
{
	const struct position *position = context;
	struct rack *rack = position->chain->rack;
	uint64_t own = IORAIL_SLOT_BIT(position->slot);
	uint64_t standby = rack->standby & ~(own | iorail_partners(own));

	module_at(position)->fed = role != IORAIL_UNIT_UNFED;
	if (role == IORAIL_UNIT_STANDBY)
		standby |= own;
	if (role == IORAIL_UNIT_ACTIVE)
		standby |= iorail_partners(own);
	if (role != IORAIL_UNIT_UNFED)
		terminals_set_standby(rack, standby);
}

static void write_outputs(void *context, const uint8_t *outputs)
{
	struct position *position = context;

	rack_set_terminals(position->chain->rack, position->slot, outputs);
}

static enum iorail_unit_status serve(void *context, struct iorail_unit_message *message)
{
	struct position *position = context;
	struct iorail_service service = { .slot = position->slot,
					  .code = message->code,
					  .offset = message->offset,
					  .length = message->length };
	bool writes =
		service.code == IORAIL_WRITE_PARAMETERS || service.code == IORAIL_WRITE_MEMORY;
	int error;

	memcpy(service.data, message->data, sizeof(service.data));
	error = rack_serve(position->chain->rack, &service);
	if (error == -ETIMEDOUT)
		return IORAIL_UNIT_BUSY;
	if (error)
		return error == -EOPNOTSUPP ? IORAIL_UNIT_UNSUPPORTED : IORAIL_UNIT_REFUSED;
	memcpy(message->data, service.data, sizeof(service.data));
	message->length = writes ? 0 : (uint16_t)service.length;
	return IORAIL_UNIT_DONE;
}

static struct iorail_unit_shape shape_of(const struct iorail_data *data)
{
	return (struct iorail_unit_shape){ data->type, data->channel_bits, data->channels };
}

static void power_up(struct position *position)
{
	static const struct iorail_unit_port port = { send_answer, pulse_token,	  read_inputs,
						      take_role,   write_outputs, serve };
	const struct iorail_module *module = &module_at(position)->identity;
	const struct iorail_unit_config config = {
		.port = &port,
		.context = position,
		.identity = module->serial ? &position->identity : NULL,
		.baud = position->chain->baud,
		.first = position->slot == 1,
		.last = position->slot == IORAIL_MAX_SLOT,
	};

	position->identity = (struct iorail_unit_identity){
		.id = module->id,
		.serial = module->serial,
		.vendor = module->vendor,
		.revision = module->revision,
		.parameter_size = module->parameter_size,
		.current_ma = module->current_ma,
		.memory_size = module->memory_size,
		.input = shape_of(&module->input),
		.output = shape_of(&module->output),
		.name = module->name,
		.firmware_size = module->firmware_size,
		.in_bootloader = module->flags & IORAIL_MODULE_BOOTLOADER,
	};
	module_at(position)->restarted = false;
	iorail_unit_init(&position->unit, &config);
}

struct chain *chain_new(struct rack *rack, uint32_t baud, struct evbuffer *answers)
{
	struct chain *chain = calloc(1, sizeof(*chain));

	if (!chain)
		return NULL;
	chain->rack = rack;
	chain->baud = baud;
	chain->answers = answers;
	rack->has_firmware = true;
	for_each_slot(slot, IORAIL_ALL_SLOTS) {
		chain->positions[slot].chain = chain;
		chain->positions[slot].slot = slot;
		power_up(&chain->positions[slot]);
	}
	return chain;
}

void chain_follow_rack(struct chain *chain)
{
	for_each_slot(slot, IORAIL_ALL_SLOTS) {
		struct position *position = &chain->positions[slot];

		if (position->identity.serial != module_at(position)->identity.serial ||
		    module_at(position)->restarted)
			power_up(position);
	}
}

static uint32_t clock_us(const struct chain *chain)
{
	return (uint32_t)((chain->now.time_ns + chain->turn_ns) / NS_PER_US);
}

static void take_turns(struct chain *chain)
{
	uint64_t waiting = IORAIL_ALL_SLOTS;

	chain->line_free_ns = 0;
	while (waiting) {
		uint32_t wait_us = IORAIL_UNIT_IDLE;

		for_each_slot(slot, waiting) {
			struct iorail_unit *unit = &chain->positions[slot].unit;
			uint32_t own_us = iorail_unit_poll(unit, clock_us(chain));

			if (iorail_unit_has_turn(unit))
				wait_us = MIN(wait_us, own_us);
			else
				waiting &= ~IORAIL_SLOT_BIT(slot);
		}
		chain->turn_ns += wait_us * NS_PER_US;
	}
	chain->turn_ns = 0;
}

/* Every unit hears a character before any hears the next, as the token depends on that. */
static void deliver(struct chain *chain, uint8_t character)
{
	bool ends_frame = chain->in_frame && !character;
	uint32_t now_us = clock_us(chain);

	chain->in_frame = character;
	if (ends_frame) {
		chain->now.cycle++;
		rack_sample(chain->rack, chain->now.time_ns);
	}
	for (unsigned int slot = 1; slot <= IORAIL_MAX_SLOT; slot++) {
		if (!chain->rack->modules[slot].silent)
			iorail_unit_receive(&chain->positions[slot].unit, character, now_us);
	}
	if (!ends_frame)
		return;
	take_turns(chain);
	chain_follow_rack(chain);
	terminals_settle(chain->rack, chain->now);
}

void chain_receive(struct chain *chain, const uint8_t *characters, size_t count, uint64_t now_ns)
{
	chain->now.time_ns = now_ns;
	for (size_t i = 0; i < count && !chain->rack->link_down; i++)
		deliver(chain, characters[i]);
}

uint32_t chain_poll(struct chain *chain, uint64_t now_ns)
{
	uint32_t wait_us = IORAIL_UNIT_IDLE;

	chain->now.time_ns = now_ns;
	for_each_slot(slot, chain->rack->occupied) {
		uint32_t own_us = iorail_unit_poll(&chain->positions[slot].unit, clock_us(chain));

		wait_us = MIN(wait_us, own_us);
	}
	terminals_settle(chain->rack, chain->now);
	return wait_us;
}

uint64_t chain_frames(const struct chain *chain)
{
	return chain->now.cycle;
}
