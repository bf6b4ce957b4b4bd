// SPDX-License-Identifier: GPL-2.0
/* A device for each slot that is not empty; see docs/ABI/sysfs-bus-iorail. */
#include <linux/kernel.h>
#include <linux/slab.h>
#include <linux/sysfs.h>

#include "compat.h"
#include "rail.h"

/**
 * struct iorail_slot_device - a slot in the device model
 * @dev: iorailN.S, a child of the rail, which it thereby keeps alive while it is added
 * @number: S
 * @id: the module that the device stands for
 * @state: as last announced
 * @owner: as last announced
 * @role: as last announced
 */
struct iorail_slot_device {
	struct device dev;
	unsigned int number;
	u32 id;
	u32 state;
	u32 owner;
	const char *role;
};

#define to_slot_device(device)	container_of(device, struct iorail_slot_device, dev)

/* One slot at one instant. */
struct iorail_slot_view {
	struct iorail_module module;
	struct iorail_slot live;
};

static const char *const iorail_slot_states[] = {
	[IORAIL_SLOT_EMPTY] = "empty",
	[IORAIL_SLOT_OK] = "ok",
	[IORAIL_SLOT_STOPPED] = "stopped",
	[IORAIL_SLOT_INVALID] = "invalid",
	[IORAIL_SLOT_SILENT] = "silent",
	[IORAIL_SLOT_MISSING] = "missing",
	[IORAIL_SLOT_STARTING] = "starting",
	[IORAIL_SLOT_WRONG] = "wrong",
	[IORAIL_SLOT_UNEXPECTED] = "unexpected",
	[IORAIL_SLOT_BOOTLOADER] = "bootloader",
};

static const char *iorail_type_name(const struct iorail_data *shape)
{
	static const char *const names[] = { "none", "bit", "byte", "word" };

	/* An invalid module may say anything. */
	return shape->type < ARRAY_SIZE(names) ? names[shape->type] : "unknown";
}

static const char *iorail_role_name(u32 flags)
{
	if (!(flags & IORAIL_SLOT_PAIRED))
		return "single";
	return flags & IORAIL_SLOT_ACTIVE ? "active" : "standby";
}

static void iorail_view_slot(struct device *dev, struct iorail_slot_view *view)
{
	struct iorail_rail *rail = to_iorail_rail(dev->parent);
	unsigned int number = to_slot_device(dev)->number;

	spin_lock(&rail->lock);
	view->module = rail->image->modules[number];
	view->live = rail->image->slots[number];
	spin_unlock(&rail->lock);
}

/* Defines NAME_show(), which prints expressions of "view". */
#define IORAIL_SLOT_SHOW(name, format, ...)						\
static ssize_t name##_show(struct device *dev, struct device_attribute *attr, char *buf)	\
{											\
	struct iorail_slot_view view;							\
											\
	iorail_view_slot(dev, &view);							\
	return sysfs_emit(buf, format "\n", __VA_ARGS__);				\
}

IORAIL_SLOT_SHOW(module_id, "0x%04x", view.module.id)
IORAIL_SLOT_SHOW(name, "%s", view.module.name)
IORAIL_SLOT_SHOW(vendor, "0x%04x", view.module.vendor)
IORAIL_SLOT_SHOW(revision, "%u.%u", view.module.revision >> 8, view.module.revision & 0xff)
IORAIL_SLOT_SHOW(serial, "%u", view.module.serial)
IORAIL_SLOT_SHOW(input_type, "%s", iorail_type_name(&view.module.input))
IORAIL_SLOT_SHOW(input_size, "%u", view.module.input.size)
IORAIL_SLOT_SHOW(input_channels, "%u", view.module.input.channels)
IORAIL_SLOT_SHOW(output_type, "%s", iorail_type_name(&view.module.output))
IORAIL_SLOT_SHOW(output_size, "%u", view.module.output.size)
IORAIL_SLOT_SHOW(output_channels, "%u", view.module.output.channels)
IORAIL_SLOT_SHOW(state, "%s", iorail_slot_states[view.live.state])
IORAIL_SLOT_SHOW(role, "%s", iorail_role_name(view.live.flags))
IORAIL_SLOT_SHOW(errors, "%u", view.live.errors)
IORAIL_SLOT_SHOW(owner, "%u", view.live.owner)

static ssize_t iorail_emit_hex(char *buf, const u8 *data, size_t size)
{
	char *end = bin2hex(buf, data, size);

	*end++ = '\n';
	return end - buf;
}

static ssize_t inputs_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct iorail_slot_view view;

	iorail_view_slot(dev, &view);
	if (!(view.live.flags & IORAIL_SLOT_LIVE))
		return -EHOSTDOWN;
	return iorail_emit_hex(buf, view.live.inputs, view.module.input.size);
}

static ssize_t outputs_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct iorail_slot_view view;

	iorail_view_slot(dev, &view);
	return iorail_emit_hex(buf, view.live.outputs,
			       min_t(size_t, view.module.output.size, IORAIL_SLOT_BYTES));
}

/* Addresses a message for all of the parameters to the module that this device stands for. */
static int iorail_address_parameters(struct device *dev, u32 code, struct iorail_service *message)
{
	struct iorail_slot_device *slot = to_slot_device(dev);
	struct iorail_rail *rail = to_iorail_rail(dev->parent);
	const struct iorail_module *module = &rail->image->modules[slot->number];
	int err;

	memset(message, 0, sizeof(*message));
	message->slot = slot->number;
	message->code = code;

	spin_lock(&rail->lock);
	message->topology = rail->image->status.topology;
	message->length = module->parameter_size;
	err = module->id == slot->id ? 0 : -ESTALE;
	spin_unlock(&rail->lock);
	return err;
}

static ssize_t parameters_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct iorail_service message;
	int err;

	err = iorail_address_parameters(dev, IORAIL_READ_PARAMETERS, &message);
	if (!err && message.length)
		err = iorail_send_service(to_iorail_rail(dev->parent), NULL, &message);
	return err ?: iorail_emit_hex(buf, message.data, message.length);
}

static ssize_t parameters_store(struct device *dev, struct device_attribute *attr,
				const char *buf, size_t count)
{
	size_t digits = count && buf[count - 1] == '\n' ? count - 1 : count;
	struct iorail_service message;
	int err;

	err = iorail_address_parameters(dev, IORAIL_WRITE_PARAMETERS, &message);
	if (err)
		return err;
	if (digits > 2 * sizeof(message.data))
		return -ERANGE;
	if (digits % 2 || hex2bin(message.data, buf, digits / 2))
		return -EINVAL;

	message.length = digits / 2;
	return iorail_send_service(to_iorail_rail(dev->parent), NULL, &message) ?: count;
}

static DEVICE_ATTR_RO(module_id);
static DEVICE_ATTR_RO(name);
static DEVICE_ATTR_RO(vendor);
static DEVICE_ATTR_RO(revision);
static DEVICE_ATTR_RO(serial);
static DEVICE_ATTR_RO(input_type);
static DEVICE_ATTR_RO(input_size);
static DEVICE_ATTR_RO(input_channels);
static DEVICE_ATTR_RO(output_type);
static DEVICE_ATTR_RO(output_size);
static DEVICE_ATTR_RO(output_channels);
static DEVICE_ATTR_RO(state);
static DEVICE_ATTR_RO(role);
static DEVICE_ATTR_RO(errors);
static DEVICE_ATTR_RO(owner);
static DEVICE_ATTR_RO(inputs);
static DEVICE_ATTR_RO(outputs);
/* Even reading it takes the backplane's time, which is not for everyone to spend. */
static DEVICE_ATTR_ADMIN_RW(parameters);

static struct attribute *iorail_slot_attrs[] = {
	&dev_attr_module_id.attr,
	&dev_attr_name.attr,
	&dev_attr_vendor.attr,
	&dev_attr_revision.attr,
	&dev_attr_serial.attr,
	&dev_attr_input_type.attr,
	&dev_attr_input_size.attr,
	&dev_attr_input_channels.attr,
	&dev_attr_output_type.attr,
	&dev_attr_output_size.attr,
	&dev_attr_output_channels.attr,
	&dev_attr_state.attr,
	&dev_attr_role.attr,
	&dev_attr_errors.attr,
	&dev_attr_owner.attr,
	&dev_attr_inputs.attr,
	&dev_attr_outputs.attr,
	&dev_attr_parameters.attr,
	NULL
};
ATTRIBUTE_GROUPS(iorail_slot);

static int iorail_slot_uevent(iorail_uevent_const struct device *dev, struct kobj_uevent_env *env)
{
	const struct iorail_slot_device *slot = to_slot_device(dev);

	return add_uevent_var(env, "IORAIL_SLOT=%u", slot->number) ?:
	       add_uevent_var(env, "IORAIL_MODULE_ID=0x%04x", slot->id) ?:
	       add_uevent_var(env, "IORAIL_STATE=%s", iorail_slot_states[READ_ONCE(slot->state)]);
}

static void iorail_slot_release(struct device *dev)
{
	kfree(to_slot_device(dev));
}

static const struct device_type iorail_slot_type = {
	.name = "slot",
	.groups = iorail_slot_groups,
	.uevent = iorail_slot_uevent,
	.release = iorail_slot_release,
};

static int iorail_add_slot(struct iorail_rail *rail, unsigned int number, u32 id, u32 state,
			   u32 owner, const char *role)
{
	struct iorail_slot_device *slot = kzalloc(sizeof(*slot), GFP_KERNEL);
	int err;

	if (!slot)
		return -ENOMEM;
	slot->number = number;
	slot->id = id;
	slot->state = state;
	slot->owner = owner;
	slot->role = role;

	device_initialize(&slot->dev);
	slot->dev.parent = &rail->dev;
	slot->dev.bus = &iorail_bus;
	slot->dev.type = &iorail_slot_type;

	err = dev_set_name(&slot->dev, "%s.%u", dev_name(&rail->dev), number) ?:
	      device_add(&slot->dev);
	if (err)
		put_device(&slot->dev);
	else
		rail->slots[number] = slot;
	return err;
}

void iorail_remove_slot(struct iorail_rail *rail, unsigned int number)
{
	if (rail->slots[number])
		device_unregister(&rail->slots[number]->dev);
	rail->slots[number] = NULL;
}

/* Adds, removes or announces a slot's device, as the image now requires. */
void iorail_sync_slot(struct iorail_rail *rail, unsigned int number)
{
	struct iorail_slot_device *slot = rail->slots[number];
	u32 id, state, owner;
	const char *role;
	int err;

	spin_lock(&rail->lock);
	id = rail->image->modules[number].id;
	state = rail->image->slots[number].state;
	owner = rail->image->slots[number].owner;
	role = iorail_role_name(rail->image->slots[number].flags);
	spin_unlock(&rail->lock);

	if (!slot || slot->id != id || state == IORAIL_SLOT_EMPTY) {
		iorail_remove_slot(rail, number);
		if (state == IORAIL_SLOT_EMPTY)
			return;
		/* The slot works without its device, and the next change tries again. */
		err = iorail_add_slot(rail, number, id, state, owner, role);
		if (err)
			dev_err_ratelimited(&rail->dev, "slot %u has no device: %d\n", number, err);
		return;
	}

	if (slot->owner != owner) {
		slot->owner = owner;
		sysfs_notify(&slot->dev.kobj, NULL, "owner");
	}
	if (strcmp(slot->role, role)) {
		slot->role = role;
		sysfs_notify(&slot->dev.kobj, NULL, "role");
	}
	if (slot->state != state) {
		WRITE_ONCE(slot->state, state);
		sysfs_notify(&slot->dev.kobj, NULL, "state");
		kobject_uevent(&slot->dev.kobj, KOBJ_CHANGE);
	}
}
