// SPDX-License-Identifier: GPL-2.0
/* From a firmware node to a slot; see dts/bindings/iorail,gpio-backplane.yaml. */
#include <linux/err.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "gpio.h"

#define DEFAULT_TIMEOUT_MS	250
#define MIN_TIMEOUT_MS		10
#define MAX_TIMEOUT_MS		60000
#define DEFAULT_INTERVAL_US	1000
#define MIN_INTERVAL_US		100
#define MAX_INTERVAL_US		1000000

/* The ids of the generic modules in docs/modules.md, less the number of channels. */
#define ID_DIGITAL_INPUTS	0x8000
#define ID_DIGITAL_OUTPUTS	0x8800
#define ID_ANALOG_INPUTS	0x9000
#define ID_ANALOG_OUTPUTS	0x9100
#define ID_WIDE			0x0200	/* added for channels of 32 bits */

int iorail_gpio_refuse(const struct iorail_gpio_slot *slot, int err, const char *format, ...)
{
	struct va_format cause = { .fmt = format };
	va_list args;

	va_start(args, format);
	cause.va = &args;
	err = dev_err_probe(slot->dev, err, "%s: %pV", slot->name, &cause);
	va_end(args);
	return err;
}

/* Leaves @value alone if the property is absent. */
int iorail_gpio_read_number(const struct iorail_gpio_slot *slot, struct fwnode_handle *node,
			    const char *property, u32 min, u32 max, u32 *value)
{
	if (!fwnode_property_present(node, property))
		return 0;
	if (fwnode_property_count_u32(node, property) != 1 ||
	    fwnode_property_read_u32(node, property, value) || *value < min || *value > max)
		return iorail_gpio_refuse(slot, -EINVAL, "%s: expected %u to %u\n", property, min,
					  max);
	return 0;
}

/* A hole in the list looks like its end, so this looks on. Getting the hole will fail. */
int iorail_gpio_count_channels(struct iorail_gpio_slot *slot, struct fwnode_handle *node,
			       const char *property, const char *cells)
{
	struct fwnode_reference_args reference;
	unsigned int i;
	int err;

	for (i = 0; i <= IORAIL_GPIO_MAX_CHANNELS; i++) {
		err = fwnode_property_get_reference_args(node, property, cells, 0, i, &reference);
		if (err == -ENOENT)
			continue;
		if (err)
			return iorail_gpio_refuse(slot, err, "%s: entry %u is malformed\n",
						  property, i);
		fwnode_handle_put(reference.fwnode);
		slot->channels = i + 1;
	}

	if (!slot->channels || slot->channels > IORAIL_GPIO_MAX_CHANNELS)
		return iorail_gpio_refuse(slot, -EINVAL, "%s: expected 1 to %d entries\n", property,
					  IORAIL_GPIO_MAX_CHANNELS);
	return 0;
}

/*
 * Has the backplane unbound and shut down before a controller, which must still
 * work for the last cycle. fw_devlink does not order devices by their child nodes.
 */
int iorail_gpio_depend_on(const struct iorail_gpio_slot *slot, struct device *controller)
{
	while (controller && READ_ONCE(controller->links.status) == DL_DEV_NO_DRIVER)
		controller = controller->parent;
	if (!controller)
		return 0;

	/* Its channels appear before its probe has ended, and that may yet fail. */
	if (READ_ONCE(controller->links.status) != DL_DEV_DRIVER_BOUND)
		return iorail_gpio_refuse(slot, -EPROBE_DEFER, "waiting for %s\n",
					  dev_name(controller));

	if (!device_link_add(slot->dev, controller, DL_FLAG_AUTOPROBE_CONSUMER))
		return iorail_gpio_refuse(slot, -EINVAL, "cannot depend on %s\n",
					  dev_name(controller));
	return 0;
}

static int iorail_gpio_read_place(struct iorail_gpio_slot *slot, struct fwnode_handle *node)
{
	if (!fwnode_property_present(node, "reg"))
		return iorail_gpio_refuse(slot, -EINVAL, "reg is missing\n");
	return iorail_gpio_read_number(slot, node, "reg", 1, IORAIL_MAX_SLOT, &slot->number);
}

static int iorail_gpio_read_timing(struct iorail_gpio_slot *slot, struct fwnode_handle *node)
{
	u32 timeout_ms = DEFAULT_TIMEOUT_MS, interval_us = DEFAULT_INTERVAL_US;
	int err;

	err = iorail_gpio_read_number(slot, node, "timeout-ms", MIN_TIMEOUT_MS, MAX_TIMEOUT_MS,
				      &timeout_ms) ?:
	      iorail_gpio_read_number(slot, node, "poll-interval-us", MIN_INTERVAL_US,
				      MAX_INTERVAL_US, &interval_us);
	if (err)
		return err;

	slot->slow.timeout_ns = (u64)timeout_ms * NSEC_PER_MSEC;
	slot->slow.interval_ns = (u64)interval_us * NSEC_PER_USEC;
	if (slot->slow.interval_ns >= slot->slow.timeout_ns)
		return iorail_gpio_refuse(slot, -EINVAL,
					  "poll-interval-us: expected less than timeout-ms, %u\n",
					  timeout_ms);
	return 0;
}

/* Refuses a setting that would have no effect. */
static int iorail_gpio_check_pair(const struct iorail_gpio_slot *slot, struct fwnode_handle *node,
				  const char *property, const char *needed)
{
	if (fwnode_property_present(node, property) && !fwnode_property_present(node, needed))
		return iorail_gpio_refuse(slot, -EINVAL, "%s needs %s\n", property, needed);
	return 0;
}

static int iorail_gpio_get_channels(struct iorail_gpio_slot *slot, struct fwnode_handle *node)
{
	bool inputs = fwnode_property_present(node, "input-gpios");
	bool outputs = fwnode_property_present(node, "output-gpios");
	bool analog = fwnode_property_present(node, "io-channels");
	int err;

	if (inputs + outputs + analog != 1)
		return iorail_gpio_refuse(slot, -EINVAL, "expected exactly one of %s\n",
					  "input-gpios, output-gpios and io-channels");

	err = iorail_gpio_check_pair(slot, node, "debounce-us", "input-gpios") ?:
	      iorail_gpio_check_pair(slot, node, "iorail,channel-bits", "io-channels") ?:
	      iorail_gpio_check_pair(slot, node, "iorail,zero-code", "io-channels");
	if (err)
		return err;

	if (!analog) {
		slot->is_output = outputs;
		return iorail_gpio_get_lines(slot, node);
	}
	if (IS_REACHABLE(CONFIG_IIO))
		return iorail_gpio_get_analog(slot, node);
	return iorail_gpio_refuse(slot, -EOPNOTSUPP, "io-channels needs a kernel with IIO\n");
}

static int iorail_gpio_describe(struct iorail_gpio_slot *slot, struct fwnode_handle *node)
{
	struct iorail_module *module = &slot->module;
	struct iorail_data *shape = slot->is_output ? &module->output : &module->input;
	const char *label;

	shape->channels = slot->channels;
	shape->channel_bits = slot->channel_bits;
	shape->size = DIV_ROUND_UP(slot->channels * slot->channel_bits, BITS_PER_BYTE);

	if (iorail_gpio_is_digital(slot)) {
		shape->type = slot->channels < BITS_PER_BYTE ? IORAIL_DATA_BIT : IORAIL_DATA_BYTE;
		module->id = slot->is_output ? ID_DIGITAL_OUTPUTS : ID_DIGITAL_INPUTS;
		label = slot->is_output ? "GPIO outputs" : "GPIO inputs";
	} else {
		shape->type = IORAIL_DATA_WORD;
		module->id = slot->is_output ? ID_ANALOG_OUTPUTS : ID_ANALOG_INPUTS;
		label = slot->is_output ? "IIO outputs" : "IIO inputs";
	}
	module->id += slot->channels + (slot->channel_bits == 32 ? ID_WIDE : 0);

	if ((fwnode_property_present(node, "label") &&
	     fwnode_property_read_string(node, "label", &label)) ||
	    strscpy(module->name, label, sizeof(module->name)) < 0)
		return iorail_gpio_refuse(slot, -EINVAL, "label: expected at most %d characters\n",
					  IORAIL_NAME_BYTES - 1);
	return 0;
}

/* The slot and its hardware belong to @dev. Digital outputs are off from here on. */
struct iorail_gpio_slot *iorail_gpio_get_slot(struct device *dev, struct fwnode_handle *node)
{
	struct iorail_gpio_slot *slot = devm_kzalloc(dev, sizeof(*slot), GFP_KERNEL);
	int err;

	if (!slot)
		return ERR_PTR(-ENOMEM);
	slot->dev = dev;
	slot->name = devm_kasprintf(dev, GFP_KERNEL, "%pfwP", node);
	if (!slot->name)
		return ERR_PTR(-ENOMEM);

	err = iorail_gpio_read_place(slot, node) ?:
	      iorail_gpio_read_timing(slot, node) ?:
	      iorail_gpio_get_channels(slot, node) ?:
	      iorail_gpio_describe(slot, node);
	return err ? ERR_PTR(err) : slot;
}
