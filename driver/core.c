// SPDX-License-Identifier: GPL-2.0
/* The bus, and the life of a rail. */
#include <linux/fs.h>
#include <linux/idr.h>
#include <linux/module.h>
#include <linux/of.h>
#include <linux/sched/task.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "compat.h"
#include "rail.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

#define IORAIL_MAX_RAILS	64

static dev_t iorail_devt;
static DEFINE_IDA(iorail_numbers);

static const struct iorail_engine_ops iorail_engine_ops = {
	.wake = iorail_wake_file,
	.observe = iorail_observe,
};

void iorail_get_status(struct iorail_rail *rail, struct iorail_status *status)
{
	spin_lock(&rail->lock);
	*status = rail->image->status;
	spin_unlock(&rail->lock);
}

static int iorail_rail_uevent(iorail_uevent_const struct device *dev, struct kobj_uevent_env *env)
{
	const struct iorail_rail *rail = to_iorail_rail(dev);

	return add_uevent_var(env, "IORAIL_LABEL=%s", rail->image->status.label) ?:
	       add_uevent_var(env, "IORAIL_STATE=%s", iorail_state_name(iorail_state(rail)));
}

static void iorail_rail_release(struct device *dev)
{
	struct iorail_rail *rail = to_iorail_rail(dev);

	if (rail->thread)
		put_task_struct(rail->thread);
	mutex_destroy(&rail->halt_lock);
	mutex_destroy(&rail->slow_lock);
	vfree(rail->image);
	kvfree(rail);
}

/* Leases do not run while the machine sleeps, so outputs would stand unguarded. */
static int iorail_refuse_sleep(struct device *dev)
{
	dev_warn(dev, "a machine with a rail cannot sleep; remove the rail first\n");
	return -EBUSY;
}

static const struct dev_pm_ops iorail_rail_pm = {
	.prepare = iorail_refuse_sleep,
};

static const struct device_type iorail_rail_type = {
	.name = "rail",
	.groups = iorail_rail_groups,
	.uevent = iorail_rail_uevent,
	.release = iorail_rail_release,
	.pm = &iorail_rail_pm,
};

static int iorail_open_panel(struct iorail_rail *rail)
{
	rail->switches = iorail_switches_create(rail->dev.parent);
	if (IS_ERR(rail->switches))
		return PTR_ERR(rail->switches);

	rail->leds = iorail_leds_create(dev_name(&rail->dev));
	if (IS_ERR(rail->leds))
		iorail_switches_destroy(rail->switches);
	return PTR_ERR_OR_ZERO(rail->leds);
}

static void iorail_close_panel(struct iorail_rail *rail)
{
	iorail_leds_destroy(rail->leds);
	iorail_switches_destroy(rail->switches);
}

/* Makes the outputs safe, and sees to it that the backplane is never called again. */
static void iorail_halt(struct iorail_rail *rail)
{
	mutex_lock(&rail->halt_lock);
	if (!rail->ops)
		goto unlock;

	spin_lock(&rail->lock);
	iorail_engine_stop(&rail->engine, ktime_get_ns());
	spin_unlock(&rail->lock);
	iorail_stop_thread(rail);

	/* The engine refuses new slow work by now; wait for any that is under way. */
	mutex_lock(&rail->slow_lock);
	rail->ops = NULL;
	mutex_unlock(&rail->slow_lock);
	cancel_work_sync(&rail->chore_work);
	iorail_close_panel(rail);
unlock:
	mutex_unlock(&rail->halt_lock);
}

/* A forced reboot closes no file. The rail's turn comes before that of its backplane. */
static void iorail_shutdown(struct device *dev)
{
	if (dev->type == &iorail_rail_type)
		iorail_halt(to_iorail_rail(dev));
}

struct bus_type iorail_bus = {
	.name = "iorail",
	.shutdown = iorail_shutdown,
};

/* An alias fixes the number, and with it the names of the LED triggers. */
static int iorail_alloc_number(struct device *parent)
{
	int alias = dev_of_node(parent) ? of_alias_get_id(dev_of_node(parent), "iorail") : -ENODEV;
	int first = max(of_alias_get_highest_id("iorail") + 1, 0);

	if (alias >= IORAIL_MAX_RAILS)
		return -ERANGE;
	if (alias >= 0)
		return ida_alloc_range(&iorail_numbers, alias, alias, GFP_KERNEL);
	return ida_alloc_range(&iorail_numbers, first, IORAIL_MAX_RAILS - 1, GFP_KERNEL);
}

static struct iorail_rail *iorail_alloc(struct device *parent, const struct iorail_rack *rack,
					unsigned int number)
{
	struct iorail_rail *rail = kvzalloc(sizeof(*rail), GFP_KERNEL);

	if (!rail)
		return NULL;

	mutex_init(&rail->halt_lock);
	mutex_init(&rail->slow_lock);
	spin_lock_init(&rail->lock);
	init_waitqueue_head(&rail->progress);
	INIT_WORK(&rail->chore_work, iorail_chore_work);
	INIT_WORK(&rail->announce_work, iorail_announce_work);
	cdev_init(&rail->cdev, &iorail_fops);
	rail->cdev.owner = THIS_MODULE;

	device_initialize(&rail->dev);
	rail->dev.parent = parent;
	rail->dev.bus = &iorail_bus;
	rail->dev.type = &iorail_rail_type;
	rail->dev.devt = MKDEV(MAJOR(iorail_devt), number);

	rail->image = vmalloc_user(sizeof(*rail->image));
	if (!rail->image || dev_set_name(&rail->dev, "iorail%u", number)) {
		put_device(&rail->dev);
		return NULL;
	}
	iorail_engine_init(&rail->engine, &iorail_engine_ops, rail->image, rack, ktime_get_ns());
	return rail;
}

/**
 * iorail_register() - make a backplane a rail, and scan it
 * @parent: the backplane's device, which may have the front panel's GPIOs; or NULL
 * @rack: its limits and first settings
 * @ops: how to reach its modules; they are called before this returns
 * @context: passed to @ops
 *
 * A scan that ends in a fault is no error. Undo with iorail_unregister().
 *
 * Return: the rail, or an error pointer.
 */
struct iorail_rail *iorail_register(struct device *parent, const struct iorail_rack *rack,
				    const struct iorail_backplane_ops *ops, void *context)
{
	struct iorail_rail *rail;
	int number, err;

	err = iorail_rack_check(rack);
	if (err)
		return ERR_PTR(err);

	number = iorail_alloc_number(parent);
	if (number < 0)
		return ERR_PTR(number);

	rail = iorail_alloc(parent, rack, number);
	if (!rail) {
		err = -ENOMEM;
		goto free_number;
	}
	rail->ops = ops;
	rail->context = context;

	err = iorail_open_panel(rail);
	if (err)
		goto put_rail;

	err = iorail_start_thread(rail);
	if (err) {
		iorail_close_panel(rail);
		goto put_rail;
	}

	/* Scan first, so that whoever udev starts finds the modules there. */
	err = iorail_rescan(rail) ?: cdev_device_add(&rail->cdev, &rail->dev);
	if (err)
		goto halt;

	iorail_start_announcing(rail);
	return rail;

halt:
	iorail_halt(rail);
put_rail:
	put_device(&rail->dev);
free_number:
	ida_free(&iorail_numbers, number);
	return ERR_PTR(err);
}
EXPORT_SYMBOL_GPL(iorail_register);

/**
 * iorail_unregister() - send the safe state in a last cycle, and remove a rail
 * @rail: from iorail_register()
 *
 * Files, mappings and eventfds may stay open; their users get ENODEV.
 */
void iorail_unregister(struct iorail_rail *rail)
{
	iorail_halt(rail);
	iorail_stop_announcing(rail);
	cdev_device_del(&rail->cdev, &rail->dev);
	ida_free(&iorail_numbers, iorail_number(rail));
	put_device(&rail->dev);
}
EXPORT_SYMBOL_GPL(iorail_unregister);

static void devm_iorail_unregister(void *rail)
{
	iorail_unregister(rail);
}

/**
 * devm_iorail_register() - iorail_register(), undone when @parent is unbound
 * @parent: the backplane's device
 * @rack: its limits and first settings
 * @ops: how to reach its modules
 * @context: passed to @ops
 *
 * Return: 0 or a negative errno.
 */
int devm_iorail_register(struct device *parent, const struct iorail_rack *rack,
			 const struct iorail_backplane_ops *ops, void *context)
{
	struct iorail_rail *rail = iorail_register(parent, rack, ops, context);

	if (IS_ERR(rail))
		return PTR_ERR(rail);
	return devm_add_action_or_reset(parent, devm_iorail_unregister, rail);
}
EXPORT_SYMBOL_GPL(devm_iorail_register);

/**
 * iorail_number() - tell which /dev/iorailN a rail is
 * @rail: the rail
 *
 * Return: N.
 */
unsigned int iorail_number(const struct iorail_rail *rail)
{
	return MINOR(rail->dev.devt);
}
EXPORT_SYMBOL_GPL(iorail_number);

static int __init iorail_init(void)
{
	int err;

	err = alloc_chrdev_region(&iorail_devt, 0, IORAIL_MAX_RAILS, "iorail");
	if (err)
		return err;

	err = bus_register(&iorail_bus);
	if (err)
		unregister_chrdev_region(iorail_devt, IORAIL_MAX_RAILS);
	return err;
}
module_init(iorail_init);

static void __exit iorail_exit(void)
{
	bus_unregister(&iorail_bus);
	unregister_chrdev_region(iorail_devt, IORAIL_MAX_RAILS);
}
module_exit(iorail_exit);

MODULE_DESCRIPTION("Cyclic I/O backplanes with a mapped process image");
MODULE_LICENSE("GPL");
