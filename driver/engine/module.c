// SPDX-License-Identifier: GPL-2.0
/* What makes a module's description valid, and what follows from its shapes. */
#include "internal.h"

static unsigned int bits_of(const struct iorail_data *shape)
{
	return (unsigned int)shape->channels * shape->channel_bits;
}

static bool width_suits_type(const struct iorail_data *shape)
{
	unsigned int bits = shape->channel_bits;

	switch (shape->type) {
	case IORAIL_DATA_BIT:
		return bits == 1;
	case IORAIL_DATA_BYTE:
		return bits == 1 || bits == 8 || bits == 16 || bits == 32;
	case IORAIL_DATA_WORD:
		return bits == 16 || bits == 32;
	default:
		return false;
	}
}

static bool shape_is_sound(const struct iorail_data *shape)
{
	if (shape->type == IORAIL_DATA_NONE)
		return !shape->channel_bits && !shape->channels && !shape->size;
	return width_suits_type(shape) && shape->channels &&
	       shape->size == (bits_of(shape) + 7) / 8;
}

/* Returns the fault that a module is by itself, or IORAIL_RUNNING. */
enum iorail_state iorail_module_judge(const struct iorail_module *module,
				      const struct iorail_rack *rack)
{
	if (!module->id || module->id == 0xffffffff ||
	    !shape_is_sound(&module->input) || !shape_is_sound(&module->output) ||
	    module->parameter_size > IORAIL_SERVICE_BYTES)
		return IORAIL_INVALID_ID;
	if (rack->vendor && module->vendor != rack->vendor)
		return IORAIL_VENDOR_MISMATCH;
	if (module->input.size > IORAIL_SLOT_BYTES || module->output.size > IORAIL_SLOT_BYTES)
		return IORAIL_TOO_MUCH_DATA;
	return IORAIL_RUNNING;
}

static bool same_shape(const struct iorail_data *a, const struct iorail_data *b)
{
	return a->type == b->type && a->channel_bits == b->channel_bits &&
	       a->channels == b->channels && a->size == b->size;
}

bool iorail_module_same_type(const struct iorail_module *a, const struct iorail_module *b)
{
	return a->id == b->id && a->vendor == b->vendor &&
	       a->parameter_size == b->parameter_size &&
	       same_shape(&a->input, &b->input) && same_shape(&a->output, &b->output);
}

/* The name ends up in sysfs and on terminals, so it is made harmless here, once. */
void iorail_module_copy(struct iorail_module *to, const struct iorail_module *from)
{
	unsigned int i;

	*to = *from;
	to->input.reserved = 0;
	to->output.reserved = 0;
	to->flags &= IORAIL_MODULE_BOOTLOADER;
	memset(to->reserved, 0, sizeof(to->reserved));
	memset(to->name, 0, sizeof(to->name));

	for (i = 0; i < IORAIL_NAME_BYTES - 1 && from->name[i]; i++) {
		to->name[i] = from->name[i];
		if (to->name[i] < ' ' || to->name[i] > '~')
			to->name[i] = '?';
	}
}

/* Copies a valid shape's bytes, less the bits past its last channel. */
void iorail_data_copy(const struct iorail_data *shape, u8 *to, const u8 *from)
{
	unsigned int spare = bits_of(shape) % 8;

	memcpy(to, from, shape->size);
	if (spare)
		to[shape->size - 1] &= (1U << spare) - 1;
}

static bool within_channels(const struct iorail_data *shape, const u8 *data)
{
	unsigned int spare = bits_of(shape) % 8;

	if (spare && data[shape->size - 1] >> spare)
		return false;
	return iorail_is_zero(data + shape->size, IORAIL_SLOT_BYTES - shape->size);
}

bool iorail_safe_state_fits(const struct iorail_data *shape, const struct iorail_safe_state *safe)
{
	unsigned int width = shape->channel_bits / 8;
	unsigned int i;

	if (!within_channels(shape, safe->hold) || !within_channels(shape, safe->preset))
		return false;

	for (i = 0; i < shape->size; i++) {
		if (safe->hold[i] & safe->preset[i])
			return false;
		/* Half of an old analog value and half of a preset is neither. */
		if (width && safe->hold[i] != (safe->hold[i - i % width] ? 0xff : 0))
			return false;
	}
	return true;
}
