// SPDX-License-Identifier: GPL-2.0
/*
 * The DIP switch and the field power sense, as GPIOs of the backplane's device. They are
 * polled beside the cycle, since they are often on an expander that sleeps.
 */
#include <linux/gpio/consumer.h>
#include <linux/property.h>
#include <linux/slab.h>

#include "rail.h"

#define IORAIL_SWITCH_POLES	10
#define IORAIL_SWITCH_POLL_MS	20

/**
 * struct iorail_switches - the front panel's inputs
 * @poles: the DIP switch, or NULL
 * @power: the field power sense, or NULL
 * @work: reads them, and alone writes the fields below
 * @last_read: @poles as the last poll found them
 * @setting: @poles as two polls in a row found them
 * @powered: @power; false if it cannot be read
 */
struct iorail_switches {
	struct gpio_descs *poles;
	struct gpio_desc *power;
	struct delayed_work work;
	u32 last_read;
	u32 setting;
	bool powered;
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

	if (bits >= 0) {
		if (bits == switches->last_read)
			WRITE_ONCE(switches->setting, bits);
		switches->last_read = bits;
	}
	if (switches->power)
		WRITE_ONCE(switches->powered, gpiod_get_value_cansleep(switches->power) > 0);
	queue_delayed_work(system_long_wq, &switches->work,
			   msecs_to_jiffies(IORAIL_SWITCH_POLL_MS));
}

/* What is wired overrides what the backplane has said. */
void iorail_switches_report(const struct iorail_switches *switches, struct iorail_frame *frame)
{
	if (switches && switches->poles)
		frame->switches = READ_ONCE(switches->setting);
	if (switches && switches->power)
		frame->field_power = READ_ONCE(switches->powered);
}

static int iorail_switches_get(struct iorail_switches *switches, struct device *parent)
{
	struct gpio_descs *poles;
	struct gpio_desc *power;
	int bits;

	poles = gpiod_get_array_optional(parent, "switch", GPIOD_IN);
	if (IS_ERR(poles))
		return dev_err_probe(parent, PTR_ERR(poles), "cannot get switch-gpios\n");
	switches->poles = poles;
	if (poles && poles->ndescs > IORAIL_SWITCH_POLES)
		return dev_err_probe(parent, -EINVAL, "more than %d switch-gpios\n",
				     IORAIL_SWITCH_POLES);

	power = gpiod_get_optional(parent, "field-power", GPIOD_IN);
	if (IS_ERR(power))
		return dev_err_probe(parent, PTR_ERR(power), "cannot get field-power-gpios\n");
	switches->power = power;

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
			!device_property_present(parent, "field-power-gpios")))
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
	if (!switches)
		return;
	cancel_delayed_work_sync(&switches->work);
	if (switches->power)
		gpiod_put(switches->power);
	if (switches->poles)
		gpiod_put_array(switches->poles);
	kfree(switches);
}
