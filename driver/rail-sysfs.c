// SPDX-License-Identifier: GPL-2.0
/* A rail's attributes; see docs/ABI/sysfs-bus-iorail. */
#include <linux/sysfs.h>

#include "rail.h"

static const struct {
	const char *name;
	const char *reason;
} iorail_states[] = {
	[IORAIL_SCANNING] = { "scanning" },
	[IORAIL_RUNNING] = { "running" },
	[IORAIL_NO_MODULE] = { "no-module", "no module was found" },
	[IORAIL_INVALID_ID] = { "invalid-id", "the module's id or description is invalid" },
	[IORAIL_TOO_MANY_MODULES] = { "too-many-modules", "more modules than the backplane takes" },
	[IORAIL_TOO_MUCH_DATA] = { "too-much-data", "more data than the backplane carries" },
	[IORAIL_VENDOR_MISMATCH] = { "vendor-mismatch", "the module is of another vendor" },
	[IORAIL_COMMUNICATION_LOST] = { "communication-lost", "no answer on the backplane" },
	[IORAIL_CONFIGURATION_CHANGED] = { "configuration-changed",
					   "a module was pulled, added or replaced; rescan" },
	[IORAIL_GONE] = { "gone" },
};

const char *iorail_state_name(u32 state)
{
	return iorail_states[state].name;
}

/* Returns the length of the text, which is empty if there is no fault. */
int iorail_describe_fault(const struct iorail_status *status, char *text, size_t size)
{
	const char *reason = iorail_states[status->state].reason ?: "";

	if (status->fault_slot)
		return scnprintf(text, size, "slot %u: %s", status->fault_slot, reason);
	return scnprintf(text, size, "%s", reason);
}

/* Defines NAME_show(), which prints an expression of "status". */
#define IORAIL_STATUS_SHOW(name, format, value)						\
static ssize_t name##_show(struct device *dev, struct device_attribute *attr, char *buf)	\
{											\
	struct iorail_status status;							\
											\
	iorail_get_status(to_iorail_rail(dev), &status);				\
	return sysfs_emit(buf, format "\n", (value));					\
}

IORAIL_STATUS_SHOW(label, "%s", status.label)
IORAIL_STATUS_SHOW(state, "%s", iorail_state_name(status.state))
IORAIL_STATUS_SHOW(cycle_us, "%u", status.cycle_us)
IORAIL_STATUS_SHOW(min_cycle_us, "%u", status.min_cycle_us)
IORAIL_STATUS_SHOW(cycles, "%llu", status.cycle)
IORAIL_STATUS_SHOW(cycle_min_ns, "%u", status.timing.period_min_ns)
IORAIL_STATUS_SHOW(cycle_mean_ns, "%u", status.timing.period_mean_ns)
IORAIL_STATUS_SHOW(cycle_max_ns, "%u", status.timing.period_max_ns)
IORAIL_STATUS_SHOW(overruns, "%llu", status.timing.overruns)
IORAIL_STATUS_SHOW(field_power, "%d", !!(status.flags & IORAIL_STATUS_FIELD_POWER))
IORAIL_STATUS_SHOW(supply_a, "%d", !!(status.flags & IORAIL_STATUS_SUPPLY_A))
IORAIL_STATUS_SHOW(supply_b, "%d", !!(status.flags & IORAIL_STATUS_SUPPLY_B))
IORAIL_STATUS_SHOW(switches, "0x%04x", status.switches)
IORAIL_STATUS_SHOW(hot_swap, "%d", !!(status.flags & IORAIL_STATUS_HOT_SWAP))

static ssize_t fault_reason_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct iorail_status status;
	int length;

	iorail_get_status(to_iorail_rail(dev), &status);
	length = iorail_describe_fault(&status, buf, PAGE_SIZE);
	return length + sysfs_emit_at(buf, length, "\n");
}

static ssize_t cycle_us_store(struct device *dev, struct device_attribute *attr, const char *buf,
			      size_t count)
{
	struct iorail_rail *rail = to_iorail_rail(dev);
	u32 cycle_us;
	int err;

	err = kstrtou32(buf, 10, &cycle_us);
	if (err)
		return err;

	spin_lock(&rail->lock);
	err = iorail_engine_set_cycle(&rail->engine, cycle_us, ktime_get_ns());
	spin_unlock(&rail->lock);
	if (err)
		return err;

	iorail_kick_thread(rail);
	return count;
}

static ssize_t hot_swap_store(struct device *dev, struct device_attribute *attr, const char *buf,
			      size_t count)
{
	struct iorail_rail *rail = to_iorail_rail(dev);
	u32 on;
	int err;

	if (kstrtou32(buf, 10, &on))
		return -EINVAL;

	spin_lock(&rail->lock);
	err = iorail_engine_set_hot_swap(&rail->engine, on, ktime_get_ns());
	spin_unlock(&rail->lock);
	return err ?: count;
}

static ssize_t rescan_store(struct device *dev, struct device_attribute *attr, const char *buf,
			    size_t count)
{
	if (!sysfs_streq(buf, "1"))
		return -EINVAL;
	return iorail_rescan(to_iorail_rail(dev)) ?: count;
}

static DEVICE_ATTR_RO(label);
static DEVICE_ATTR_RO(state);
static DEVICE_ATTR_RO(fault_reason);
static DEVICE_ATTR_RW(cycle_us);
static DEVICE_ATTR_RO(min_cycle_us);
static DEVICE_ATTR_RO(cycles);
static DEVICE_ATTR_RO(cycle_min_ns);
static DEVICE_ATTR_RO(cycle_mean_ns);
static DEVICE_ATTR_RO(cycle_max_ns);
static DEVICE_ATTR_RO(overruns);
static DEVICE_ATTR_RO(field_power);
static DEVICE_ATTR_RO(supply_a);
static DEVICE_ATTR_RO(supply_b);
static DEVICE_ATTR_RO(switches);
static DEVICE_ATTR_RW(hot_swap);
static DEVICE_ATTR_WO(rescan);

static struct attribute *iorail_rail_attrs[] = {
	&dev_attr_label.attr,
	&dev_attr_state.attr,
	&dev_attr_fault_reason.attr,
	&dev_attr_cycle_us.attr,
	&dev_attr_min_cycle_us.attr,
	&dev_attr_cycles.attr,
	&dev_attr_cycle_min_ns.attr,
	&dev_attr_cycle_mean_ns.attr,
	&dev_attr_cycle_max_ns.attr,
	&dev_attr_overruns.attr,
	&dev_attr_field_power.attr,
	&dev_attr_supply_a.attr,
	&dev_attr_supply_b.attr,
	&dev_attr_switches.attr,
	&dev_attr_hot_swap.attr,
	&dev_attr_rescan.attr,
	NULL
};

static const struct attribute_group iorail_rail_group = {
	.attrs = iorail_rail_attrs,
};

const struct attribute_group *iorail_rail_groups[] = {
	&iorail_rail_group,
	NULL
};
