// SPDX-License-Identifier: GPL-2.0
/*
 * The DIP switch and the senses of the supplies, as GPIOs of the backplane's device. They are
 * polled beside the cycle, since they are often on an expander that sleeps.
 */
#include <linux/gpio/consumer.h>
#include <linux/property.h>
#include <linux/slab.h>

#include "rail.h"

#define IORAIL_SWITCH_POLES	10
#define IORAIL_SWITCH_POLL_MS	20

static const struct {
	const char *name;
	u32 flag;
} iorail_senses[] = {
	{ "field-power", IORAIL_STATUS_FIELD_POWER },
	{ "supply-a", IORAIL_STATUS_SUPPLY_A },
	{ "supply-b", IORAIL_STATUS_SUPPLY_B },
};

/**
 * struct iorail_switches - the front panel's inputs
 * @poles: the DIP switch, or NULL
 * @senses: for each of iorail_senses, its GPIO or NULL
 * @sensed: the flags of those that are there
 * @work: reads them, and alone writes the fields below
 * @last_read: @poles as the last poll found them
 * @setting: @poles as two polls in a row found them
 * @powered: the flags of those that are active; one that cannot be read is not
 */
struct iorail_switches {
	struct gpio_descs *poles;
	struct gpio_desc *senses[ARRAY_SIZE(iorail_senses)];
	u32 sensed;
	struct delayed_work work;
	u32 last_read;
	u32 setting;
	u32 powered;
};

static int iorail_read_poles(const struct gpio_descs *poles)
{
	unsigned int pole;
	int bits = 0;

	for (pole = 0; poles && pole < poles->ndescs; pole++) {
		int on = gpiod_get_value_cansleep(poles->desc[pole]);

		if (on < 0)
			return on;
		bits |= on << pole;
	}
	return bits;
}

static void iorail_switches_poll(struct work_struct *work)
{
	struct iorail_switches *switches = container_of(work, struct iorail_switches, work.work);
	int bits = iorail_read_poles(switches->poles);
	unsigned int i;
	u32 powered = 0;

	if (bits >= 0) {
		if (bits == switches->last_read)
			WRITE_ONCE(switches->setting, bits);
		switches->last_read = bits;
	}
	for (i = 0; i < ARRAY_SIZE(iorail_senses); i++)
		if (switches->senses[i] && gpiod_get_value_cansleep(switches->senses[i]) > 0)
			powered |= iorail_senses[i].flag;
	WRITE_ONCE(switches->powered, powered);
	queue_delayed_work(system_long_wq, &switches->work,
			   msecs_to_jiffies(IORAIL_SWITCH_POLL_MS));
}

/* What is wired overrides what the backplane has said. */
void iorail_switches_report(const struct iorail_switches *switches, struct iorail_frame *frame)
{
	u32 powered;

	if (!switches)
		return;
	if (switches->poles)
		frame->switches = READ_ONCE(switches->setting);

	powered = READ_ONCE(switches->powered);
	if (switches->sensed & IORAIL_STATUS_FIELD_POWER)
		frame->field_power = powered & IORAIL_STATUS_FIELD_POWER;
	frame->supplies = ((frame->supplies & ~switches->sensed) | powered) &
			  IORAIL_STATUS_SUPPLIES;
}

static int iorail_switches_get(struct iorail_switches *switches, struct device *parent)
{
	struct gpio_descs *poles;
	unsigned int i;
	int bits;

	poles = gpiod_get_array_optional(parent, "switch", GPIOD_IN);
	if (IS_ERR(poles))
		return dev_err_probe(parent, PTR_ERR(poles), "cannot get switch-gpios\n");
	switches->poles = poles;
	if (poles && poles->ndescs > IORAIL_SWITCH_POLES)
		return dev_err_probe(parent, -EINVAL, "more than %d switch-gpios\n",
				     IORAIL_SWITCH_POLES);

	for (i = 0; i < ARRAY_SIZE(iorail_senses); i++) {
		const char *name = iorail_senses[i].name;
		struct gpio_desc *sense = gpiod_get_optional(parent, name, GPIOD_IN);

		if (IS_ERR(sense))
			return dev_err_probe(parent, PTR_ERR(sense), "cannot get %s-gpios\n", name);
		switches->senses[i] = sense;
		if (sense)
			switches->sensed |= iorail_senses[i].flag;
	}

	/* The switch may choose the station's address, so it must be right from the first cycle. */
	bits = iorail_read_poles(poles);
	if (bits < 0)
		return dev_err_probe(parent, bits, "cannot read switch-gpios\n");
	switches->last_read = bits;
	switches->setting = bits;
	return 0;
}

/* Returns NULL if @parent has no such GPIOs. Undo with iorail_switches_destroy(). */
struct iorail_switches *iorail_switches_create(struct device *parent)
{
	struct iorail_switches *switches;
	int err;

	if (!parent || (!device_property_present(parent, "switch-gpios") &&
			!device_property_present(parent, "field-power-gpios") &&
			!device_property_present(parent, "supply-a-gpios") &&
			!device_property_present(parent, "supply-b-gpios")))
		return NULL;

	switches = kzalloc(sizeof(*switches), GFP_KERNEL);
	if (!switches)
		return ERR_PTR(-ENOMEM);
	INIT_DELAYED_WORK(&switches->work, iorail_switches_poll);

	err = iorail_switches_get(switches, parent);
	if (err) {
		iorail_switches_destroy(switches);
		return ERR_PTR(err);
	}
	iorail_switches_poll(&switches->work.work);
	return switches;
}

void iorail_switches_destroy(struct iorail_switches *switches)
{
	unsigned int i;

	if (!switches)
		return;
	cancel_delayed_work_sync(&switches->work);
	for (i = 0; i < ARRAY_SIZE(iorail_senses); i++)
		if (switches->senses[i])
			gpiod_put(switches->senses[i]);
	if (switches->poles)
		gpiod_put_array(switches->poles);
	kfree(switches);
}
