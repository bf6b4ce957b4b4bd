// SPDX-License-Identifier: GPL-2.0
/* The settings that every backplane takes from its firmware node; see dts/bindings/. */
#include <linux/property.h>

#include "rail.h"

/**
 * iorail_rack_from_properties() - read a rail's label, cycle time and hot swap
 * @dev: the backplane's device
 * @rack: filled in whole, for iorail_register()
 *
 * Return: 0, or a negative errno after logging the cause.
 */
int iorail_rack_from_properties(struct device *dev, struct iorail_rack *rack)
{
	const char *label = "rail";

	memset(rack, 0, sizeof(*rack));
	if ((device_property_present(dev, "label") &&
	     device_property_read_string(dev, "label", &label)) ||
	    strscpy(rack->label, label, sizeof(rack->label)) < 0 || iorail_rack_check(rack))
		return dev_err_probe(dev, -EINVAL,
				     "label: expected 1 to %d letters, digits, '-', '_' or '.'\n",
				     IORAIL_LABEL_BYTES - 1);

	if (device_property_present(dev, "cycle-time-us") &&
	    (device_property_read_u32(dev, "cycle-time-us", &rack->cycle_us) || !rack->cycle_us ||
	     iorail_rack_check(rack)))
		return dev_err_probe(dev, -EINVAL, "cycle-time-us: expected %d to %d\n",
				     IORAIL_CYCLE_MIN_US, IORAIL_CYCLE_MAX_US);

	if (device_property_read_bool(dev, "hot-swap"))
		rack->flags |= IORAIL_RACK_HOT_SWAP;
	return 0;
}
EXPORT_SYMBOL_GPL(iorail_rack_from_properties);
