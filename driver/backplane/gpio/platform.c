// SPDX-License-Identifier: GPL-2.0
/*
 * A backplane made of a board's GPIO lines and IIO channels. Its slots are fixed
 * by the firmware, so each is bound for as long as the driver is.
 */
#include <linux/jiffies.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/platform_device.h>

#include "gpio.h"

/**
 * struct iorail_gpio - a gpio backplane
 * @present: the slots that the firmware describes
 * @slow: those of @present whose hardware sleeps
 * @answered: the slots that answered in the last cycle
 * @slots: for each of @present
 */
struct iorail_gpio {
	u64 present;
	u64 slow;
	u64 answered;
	struct iorail_gpio_slot *slots[IORAIL_SLOT_ARRAY];
};

static void iorail_gpio_scan(void *context, struct iorail_scan *scan)
{
	const struct iorail_gpio *backplane = context;
	unsigned int number;

	scan->found = backplane->present;
	scan->unbroken = backplane->present;
	iorail_for_each_slot(number, backplane->present)
		scan->modules[number] = backplane->slots[number]->module;
}

static bool iorail_gpio_exchange_slot(struct iorail_gpio *backplane, unsigned int number,
				      struct iorail_frame *frame)
{
	struct iorail_gpio_slot *slot = backplane->slots[number];

	if (slot->is_slow)
		return iorail_gpio_exchange_slow(slot, frame);
	if (slot->is_output)
		return !iorail_gpio_write_lines(slot, frame->outputs[number]);
	return !slot->read(slot, frame->inputs[number],
			   backplane->answered & IORAIL_SLOT_BIT(number));
}

static void iorail_gpio_exchange(void *context, struct iorail_frame *frame)
{
	struct iorail_gpio *backplane = context;
	unsigned int number;

	iorail_for_each_slot(number, frame->drive & backplane->present)
		if (iorail_gpio_exchange_slot(backplane, number, frame))
			frame->answered |= IORAIL_SLOT_BIT(number);

	backplane->answered = frame->answered;
	frame->absent = IORAIL_ALL_SLOTS & ~backplane->present;
	frame->field_power = true;
}

/* Its modules have no parameters, memory or watchdog, and are never strangers. */
static int iorail_gpio_service(void *context, struct iorail_service *message)
{
	return -EOPNOTSUPP;
}

static const struct iorail_backplane_ops iorail_gpio_ops = {
	.scan = iorail_gpio_scan,
	.exchange = iorail_gpio_exchange,
	.service = iorail_gpio_service,
};

static int iorail_gpio_add_slot(struct iorail_gpio *backplane, struct device *dev,
				struct fwnode_handle *node)
{
	struct iorail_gpio_slot *slot = iorail_gpio_get_slot(dev, node);
	unsigned int number;
	int err;

	if (IS_ERR(slot))
		return PTR_ERR(slot);
	if (backplane->slots[slot->number])
		return iorail_gpio_refuse(slot, -EINVAL, "reg: slot %u is also %s\n", slot->number,
					  backplane->slots[slot->number]->name);

	backplane->slots[slot->number] = slot;
	backplane->present |= IORAIL_SLOT_BIT(slot->number);
	if (slot->is_slow)
		backplane->slow |= IORAIL_SLOT_BIT(slot->number);
	if (!IS_REACHABLE(CONFIG_IIO))
		return 0;

	iorail_for_each_slot(number, backplane->present) {
		err = iorail_gpio_check_overlap(slot, backplane->slots[number]);
		if (err)
			return err;
	}
	return 0;
}

static int iorail_gpio_add_slots(struct iorail_gpio *backplane, struct device *dev)
{
	struct fwnode_handle *node;
	int err;

	device_for_each_child_node(dev, node) {
		err = iorail_gpio_add_slot(backplane, dev, node);
		if (err) {
			fwnode_handle_put(node);
			return err;
		}
	}
	if (!backplane->present)
		return dev_err_probe(dev, -EINVAL, "expected at least one slot node\n");
	return 0;
}

/* The rail has run its last cycle. Returns when that has reached the hardware. */
static void iorail_gpio_stop(void *context)
{
	struct iorail_gpio *backplane = context;
	unsigned int number;

	iorail_for_each_slot(number, backplane->slow)
		iorail_gpio_stop_slow(backplane->slots[number]);
}

static int iorail_gpio_start(struct iorail_gpio *backplane, struct device *dev)
{
	unsigned long since = jiffies;
	unsigned int number;
	int err;

	err = devm_add_action(dev, iorail_gpio_stop, backplane);
	if (err)
		return err;

	iorail_for_each_slot(number, backplane->slow) {
		err = iorail_gpio_start_slow(backplane->slots[number]);
		if (err)
			return err;
	}
	iorail_for_each_slot(number, backplane->slow)
		iorail_gpio_await_slow(backplane->slots[number], since);
	return 0;
}

/* Unbinding undoes this backwards: the last cycle, the last writes, and then the release. */
static int iorail_gpio_probe(struct platform_device *pdev)
{
	struct device *dev = &pdev->dev;
	struct iorail_gpio *backplane;
	struct iorail_rack rack;

	backplane = devm_kzalloc(dev, sizeof(*backplane), GFP_KERNEL);
	if (!backplane)
		return -ENOMEM;
	platform_set_drvdata(pdev, backplane);

	return iorail_rack_from_properties(dev, &rack) ?:
	       iorail_gpio_add_slots(backplane, dev) ?:
	       iorail_gpio_start(backplane, dev) ?:
	       devm_iorail_register(dev, &rack, &iorail_gpio_ops, backplane);
}

/* The rail, a child, has been shut down already; the controllers, as suppliers, have not. */
static void iorail_gpio_shutdown(struct platform_device *pdev)
{
	iorail_gpio_stop(platform_get_drvdata(pdev));
}

static const struct of_device_id iorail_gpio_of_match[] = {
	{ .compatible = "iorail,gpio-backplane" },
	{ }
};
MODULE_DEVICE_TABLE(of, iorail_gpio_of_match);

static struct platform_driver iorail_gpio_driver = {
	.probe = iorail_gpio_probe,
	.shutdown = iorail_gpio_shutdown,
	.driver = {
		.name = "iorail-gpio",
		.of_match_table = iorail_gpio_of_match,
	},
};
module_platform_driver(iorail_gpio_driver);

MODULE_DESCRIPTION("An iorail backplane made of GPIO lines and IIO channels");
MODULE_LICENSE("GPL");
