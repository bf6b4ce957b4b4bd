// SPDX-License-Identifier: GPL-2.0
/* The life of a chain, whichever way its port was bound. */
#include <linux/module.h>

#include "serial.h"

static const struct iorail_backplane_ops iorail_chain_ops = {
	.scan = iorail_chain_scan,
	.exchange = iorail_chain_exchange,
	.service = iorail_chain_service,
};

void iorail_chain_init(struct iorail_chain *chain, const struct iorail_serial_ops *ops, void *port,
		       const char *name)
{
	iorail_line_init(&chain->line, ops, port);
	chain->name = name;
	spin_lock_init(&chain->lock);
	init_waitqueue_head(&chain->wait);
}

static int iorail_chain_check(u32 baud, const struct iorail_serial_timing *timing)
{
	if (memchr_inv(timing->reserved, 0, sizeof(timing->reserved)))
		return -EINVAL;
	if (baud < IORAIL_SERIAL_BAUD_MIN || baud > IORAIL_SERIAL_BAUD_MAX ||
	    timing->latency_us > IORAIL_SERIAL_LATENCY_MAX_US ||
	    !timing->timeout_us || timing->timeout_us > IORAIL_SERIAL_TIMEOUT_MAX_US ||
	    !timing->watchdog_ms || timing->watchdog_ms > IORAIL_SERIAL_WATCHDOG_MAX_MS)
		return -ERANGE;
	return 0;
}

/* Undo with iorail_chain_stop(). */
int iorail_chain_start(struct iorail_chain *chain, struct device *parent,
		       const struct iorail_rack *rack, u32 baud,
		       const struct iorail_serial_timing *timing)
{
	struct iorail_rack settings = *rack;
	struct iorail_rail *rail;
	int err;

	err = iorail_chain_check(baud, timing);
	if (err)
		return err;

	chain->line.baud = baud;
	chain->line.timing = *timing;
	iorail_plan_clear(&chain->plan, baud);
	chain->plan.failed = true;

	settings.flags |= IORAIL_RACK_PAIRS;
	rail = iorail_register(parent, &settings, &iorail_chain_ops, chain);
	if (IS_ERR(rail))
		return PTR_ERR(rail);
	chain->rail = rail;
	return 0;
}

/* Does nothing to a chain that was not started. */
void iorail_chain_stop(struct iorail_chain *chain)
{
	if (!chain->rail)
		return;

	iorail_line_close(&chain->line);
	wake_up(&chain->wait);

	iorail_unregister(chain->rail);
	iorail_line_part(&chain->line, &chain->plan);
}

static int __init iorail_serial_init(void)
{
	int err = iorail_ldisc_register();

	if (err)
		return err;
	err = iorail_serdev_register();
	if (err)
		iorail_ldisc_unregister();
	return err;
}
module_init(iorail_serial_init);

static void __exit iorail_serial_exit(void)
{
	iorail_serdev_unregister();
	iorail_ldisc_unregister();
}
module_exit(iorail_serial_exit);

MODULE_DESCRIPTION("iorail backplane on a UART");
MODULE_LICENSE("GPL");
