// SPDX-License-Identifier: GPL-2.0
#include "bridge/outputs.h"

#define UNKNOWN (-1)

static unsigned int channel_count(const struct outputs *outputs)
{
	return outputs->config->outputs.count;
}

static unsigned int first_channel(const struct outputs *outputs, const struct transfer *write)
{
	return write->address - outputs->config->outputs.address;
}

void outputs_forget(struct outputs *outputs)
{
	for (unsigned int i = 0; i < channel_count(outputs); i++)
		outputs->acknowledged[i] = UNKNOWN;
}

void outputs_refresh(struct outputs *outputs)
{
	for (unsigned int i = 0; i < channel_count(outputs); i++)
		outputs->to_refresh[i] = true;
}

bool outputs_known(const struct outputs *outputs)
{
	for (unsigned int i = 0; i < channel_count(outputs); i++) {
		if (outputs->acknowledged[i] == UNKNOWN)
			return false;
	}
	return true;
}

static bool needs_write(const struct outputs *outputs, unsigned int channel)
{
	return outputs->to_refresh[channel] ||
	       outputs->acknowledged[channel] != outputs->wanted[channel];
}

static bool needs_turning_off(const struct outputs *outputs, unsigned int channel)
{
	return block_has_bits(&outputs->config->outputs) && !outputs->wanted[channel] &&
	       outputs->acknowledged[channel];
}

/* The first channel that passes @test, from the one whose turn it is; or -1. */
static int find(const struct outputs *outputs, bool (*test)(const struct outputs *, unsigned int))
{
	for (unsigned int i = 0; i < channel_count(outputs); i++) {
		unsigned int channel = (outputs->next + i) % channel_count(outputs);

		if (test(outputs, channel))
			return channel;
	}
	return -1;
}

bool outputs_need_write(const struct outputs *outputs)
{
	return find(outputs, needs_write) >= 0;
}

/*
 * Break before make, so that forward and reverse are never on together. The rest take turns, so
 * that a busy channel keeps no other waiting.
 */
static unsigned int choose_single(struct outputs *outputs)
{
	int channel = find(outputs, needs_turning_off);

	if (channel < 0) {
		channel = find(outputs, needs_write);
		outputs->next = channel + 1;
	}
	return channel;
}

bool outputs_begin_write(struct outputs *outputs, struct transfer *write)
{
	const struct slot_config *slot = outputs->config;
	bool bits = block_has_bits(&slot->outputs);
	unsigned int first = 0;

	if (!outputs_need_write(outputs))
		return false;
	if (slot->single_writes) {
		first = choose_single(outputs);
		write->count = 1;
		write->function =
			bits ? MODBUS_FC_WRITE_SINGLE_COIL : MODBUS_FC_WRITE_SINGLE_REGISTER;
	} else {
		write->count = slot->outputs.count;
		write->function =
			bits ? MODBUS_FC_WRITE_MULTIPLE_COILS : MODBUS_FC_WRITE_MULTIPLE_REGISTERS;
	}
	write->unit = slot->unit;
	write->address = slot->outputs.address + first;
	for (unsigned int i = 0; i < write->count; i++) {
		write->values[i] = outputs->wanted[first + i];
		outputs->acknowledged[first + i] = UNKNOWN;
	}
	return true;
}

void outputs_written(struct outputs *outputs, const struct transfer *write)
{
	unsigned int first = first_channel(outputs, write);

	for (unsigned int i = 0; i < write->count; i++) {
		outputs->acknowledged[first + i] = write->values[i];
		outputs->to_refresh[first + i] = false;
	}
}

void outputs_defer(struct outputs *outputs, const struct transfer *write)
{
	outputs->next = first_channel(outputs, write) + write->count;
}
