// SPDX-License-Identifier: GPL-2.0
/* Digital slots: GPIO lines, and the debouncing of inputs. */
#include <linux/bitops.h>
#include <linux/gpio/consumer.h>
#include <linux/gpio/driver.h>
#include <linux/ktime.h>

#include "compat.h"
#include "gpio.h"

#define MAX_DEBOUNCE_US	1000000

/* In software, since few controllers can, and those only for some periods. */
static void iorail_gpio_debounce(struct iorail_gpio_slot *slot, unsigned long levels)
{
	struct iorail_gpio_lines *lines = &slot->lines;
	unsigned long changed = levels ^ lines->levels;
	unsigned long unsettled = levels ^ lines->debounced;
	u64 now = ktime_get_ns();
	unsigned int i;

	for_each_set_bit(i, &changed, slot->channels)
		lines->changed_ns[i] = now;
	for_each_set_bit(i, &unsettled, slot->channels)
		if (now - lines->changed_ns[i] >= lines->debounce_ns)
			lines->debounced ^= BIT(i);
}

static int iorail_gpio_read_lines(struct iorail_gpio_slot *slot, u8 *inputs, bool unbroken)
{
	struct iorail_gpio_lines *lines = &slot->lines;
	unsigned long levels = 0;
	__le32 data;
	int err;

	err = gpiod_get_array_value_cansleep(slot->channels, lines->descs, NULL, &levels);
	if (err)
		return err;

	/* After a gap, the level that debouncing would hold on to is a stale one. */
	if (unbroken)
		iorail_gpio_debounce(slot, levels);
	else
		lines->debounced = levels;
	lines->levels = levels;

	data = cpu_to_le32(lines->debounced);
	memcpy(inputs, &data, sizeof(data));
	return 0;
}

/* For controllers that do not sleep. The lines of one controller switch together if it can. */
int iorail_gpio_write_lines(struct iorail_gpio_slot *slot, const u8 *outputs)
{
	unsigned long levels;
	__le32 data;

	memcpy(&data, outputs, sizeof(data));
	levels = le32_to_cpu(data);
	return gpiod_set_array_value_cansleep(slot->channels, slot->lines.descs, NULL, &levels);
}

/* Setting a value hides a failed transfer from the caller; setting the direction does not. */
static int iorail_gpio_write_line(struct iorail_gpio_slot *slot, unsigned int channel, u32 value)
{
	return gpiod_direction_output(slot->lines.descs[channel], value);
}

int iorail_gpio_get_lines(struct iorail_gpio_slot *slot, struct fwnode_handle *node)
{
	const char *property = slot->is_output ? "output-gpios" : "input-gpios";
	const char *function = slot->is_output ? "output" : "input";
	enum gpiod_flags flags = slot->is_output ? GPIOD_OUT_LOW : GPIOD_IN;
	u32 debounce_us = 0;
	const char *label;
	unsigned int i;
	int err;

	err = iorail_gpio_count_channels(slot, node, property, "#gpio-cells") ?:
	      iorail_gpio_read_number(slot, node, "debounce-us", 0, MAX_DEBOUNCE_US, &debounce_us);
	if (err)
		return err;

	label = devm_kasprintf(slot->dev, GFP_KERNEL, "iorail-%s", slot->name);
	if (!label)
		return -ENOMEM;

	for (i = 0; i < slot->channels; i++) {
		struct gpio_desc *desc;

		/* Where gpiolib cannot read the node, a lookup table has the lines by label. */
		if (iorail_gpiolib_reads(node))
			desc = devm_fwnode_gpiod_get_index(slot->dev, node, function, i, flags,
							   label);
		else
			desc = devm_gpiod_get_index(slot->dev, label, i, flags);
		if (IS_ERR(desc))
			return iorail_gpio_refuse(slot, PTR_ERR(desc), "%s: cannot get line %u\n",
						  property, i);

		err = iorail_gpio_depend_on(slot, iorail_gpio_controller(desc));
		if (err)
			return err;
		slot->lines.descs[i] = desc;
		if (gpiod_cansleep(desc))
			slot->is_slow = true;
	}

	slot->lines.debounce_ns = (u64)debounce_us * NSEC_PER_USEC;
	slot->channel_bits = 1;
	slot->read = iorail_gpio_read_lines;
	slot->write = iorail_gpio_write_line;
	return 0;
}
