// SPDX-License-Identifier: GPL-2.0
/* The serial backplane as the child of a UART in the device tree. */
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/property.h>
#include <linux/serdev.h>

#include "compat.h"
#include "serial.h"

static int iorail_serdev_write(void *port, const u8 *characters, size_t count)
{
	return serdev_device_write_buf(port, characters, count);
}

static void iorail_serdev_flush(void *port)
{
	serdev_device_write_flush(port);
}

static const struct iorail_serial_ops iorail_serdev_port_ops = {
	.write = iorail_serdev_write,
	.flush = iorail_serdev_flush,
};

static iorail_serdev_count_t iorail_serdev_receive(struct serdev_device *serdev,
						   const u8 *characters, size_t count)
{
	struct iorail_chain *chain = serdev_device_get_drvdata(serdev);

	iorail_line_receive(&chain->line, characters, count);
	return count;
}

static void iorail_serdev_wakeup(struct serdev_device *serdev)
{
	struct iorail_chain *chain = serdev_device_get_drvdata(serdev);

	iorail_line_writable(&chain->line);
}

static const struct serdev_device_ops iorail_serdev_ops = {
	.receive_buf = iorail_serdev_receive,
	.write_wakeup = iorail_serdev_wakeup,
};

/* A property that is absent leaves *@value alone, which must then be in range. */
static int iorail_serdev_property(struct device *dev, const char *name, u32 min, u32 max,
				  u32 *value)
{
	if ((device_property_present(dev, name) && device_property_read_u32(dev, name, value)) ||
	    *value < min || *value > max)
		return dev_err_probe(dev, -EINVAL, "%s: expected %u to %u\n", name, min, max);
	return 0;
}

static int iorail_serdev_read_timing(struct device *dev, u32 *baud,
				     struct iorail_serial_timing *timing)
{
	*baud = 0;
	*timing = (struct iorail_serial_timing){
		.latency_us = IORAIL_SERIAL_LATENCY_US,
		.timeout_us = IORAIL_SERIAL_TIMEOUT_US,
		.watchdog_ms = IORAIL_SERIAL_WATCHDOG_MS,
	};
	return iorail_serdev_property(dev, "current-speed", IORAIL_SERIAL_BAUD_MIN,
				      IORAIL_SERIAL_BAUD_MAX, baud) ?:
	       iorail_serdev_property(dev, "iorail,latency-us", 0, IORAIL_SERIAL_LATENCY_MAX_US,
				      &timing->latency_us) ?:
	       iorail_serdev_property(dev, "iorail,timeout-us", 1, IORAIL_SERIAL_TIMEOUT_MAX_US,
				      &timing->timeout_us) ?:
	       iorail_serdev_property(dev, "iorail,watchdog-ms", 1, IORAIL_SERIAL_WATCHDOG_MAX_MS,
				      &timing->watchdog_ms);
}

/* A port opens as raw 8N1. */
static int iorail_serdev_open(struct serdev_device *serdev, u32 baud)
{
	struct device *dev = &serdev->dev;
	int err;

	serdev_device_set_client_ops(serdev, &iorail_serdev_ops);
	err = devm_serdev_device_open(dev, serdev);
	if (err)
		return dev_err_probe(dev, err, "cannot open the UART\n");

	serdev_device_set_flow_control(serdev, false);
	/* This returns the rate that was asked for, even if the UART has fallen back on another. */
	serdev_device_set_baudrate(serdev, baud);
	return 0;
}

static int iorail_serdev_probe(struct serdev_device *serdev)
{
	struct iorail_serial_timing timing;
	struct device *dev = &serdev->dev;
	struct iorail_chain *chain;
	struct iorail_rack rack;
	u32 baud;

	chain = devm_kzalloc(dev, sizeof(*chain), GFP_KERNEL);
	if (!chain)
		return -ENOMEM;
	iorail_chain_init(chain, &iorail_serdev_port_ops, serdev, dev_name(dev));
	serdev_device_set_drvdata(serdev, chain);

	return iorail_rack_from_properties(dev, &rack) ?:
	       iorail_serdev_read_timing(dev, &baud, &timing) ?:
	       iorail_serdev_open(serdev, baud) ?:
	       iorail_chain_start(chain, dev, &rack, baud, &timing);
}

static void iorail_serdev_remove(struct serdev_device *serdev)
{
	iorail_chain_stop(serdev_device_get_drvdata(serdev));
}

static const struct of_device_id iorail_serdev_ids[] = {
	{ .compatible = "iorail,serial-backplane" },
	{ }
};
MODULE_DEVICE_TABLE(of, iorail_serdev_ids);

static struct serdev_device_driver iorail_serdev_driver = {
	.driver = {
		.name = "iorail-serial",
		.of_match_table = iorail_serdev_ids,
	},
	.probe = iorail_serdev_probe,
	.remove = iorail_serdev_remove,
};

int iorail_serdev_register(void)
{
	return serdev_device_driver_register(&iorail_serdev_driver);
}

void iorail_serdev_unregister(void)
{
	serdev_device_driver_unregister(&iorail_serdev_driver);
}
