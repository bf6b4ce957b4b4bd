/* SPDX-License-Identifier: GPL-2.0 */
/* What the parts of the gpio backplane share. */
#ifndef IORAIL_GPIO_H
#define IORAIL_GPIO_H

#include <linux/completion.h>
#include <linux/property.h>
#include <linux/spinlock.h>
#include <linux/wait.h>

#include "backplane.h"

/* As many as a slot holds at their widest, and as a bitmap of one word. */
#define IORAIL_GPIO_MAX_CHANNELS	32

struct gpio_desc;
struct iio_channel;

/**
 * struct iorail_gpio_lines - the channels of a digital slot
 * @descs: one line for each
 * @debounce_ns: how long an input must show a level before it counts
 * @levels: the inputs as last sampled
 * @debounced: the inputs as reported
 * @changed_ns: when each of @levels was first seen
 */
struct iorail_gpio_lines {
	struct gpio_desc *descs[IORAIL_GPIO_MAX_CHANNELS];
	u64 debounce_ns;
	unsigned long levels;
	unsigned long debounced;
	u64 changed_ns[IORAIL_GPIO_MAX_CHANNELS];
};

/**
 * struct iorail_gpio_analog - the channels of an analog slot
 * @channels: a converter's channel for each
 * @centred: the image holds signed differences from @zero_code
 * @zero_code: the raw value of 0
 */
struct iorail_gpio_analog {
	struct iio_channel *channels[IORAIL_GPIO_MAX_CHANNELS];
	bool centred;
	u32 zero_code;
};

/**
 * struct iorail_gpio_write - the last attempt to write one output of a slow slot
 * @value: what was written
 * @began_ns: when the write began
 * @done: it succeeded
 * @owed: another is needed even if the value stays
 */
struct iorail_gpio_write {
	u32 value;
	u64 began_ns;
	bool done;
	bool owed;
};

/**
 * struct iorail_gpio_slow - what serves a slot whose hardware sleeps
 * @timeout_ns: how long a sample or a write counts
 * @interval_ns: the pause between samples
 * @thread: the only one to touch the hardware and @writes
 * @writes: for each output
 * @wake: where @thread waits
 * @started: the slot has been live or has failed
 * @stopped: @thread has ended
 * @lock: guards the fields below, between @thread and the cycle; nests in nothing
 * @expires_ns: the slot is live until then
 * @changed: @data has outputs that @thread has not seen
 * @stopping: @thread is to end, after writing @data if that has outputs
 * @data: the newest inputs or outputs
 */
struct iorail_gpio_slow {
	u64 timeout_ns;
	u64 interval_ns;
	struct task_struct *thread;
	struct iorail_gpio_write writes[IORAIL_GPIO_MAX_CHANNELS];
	wait_queue_head_t wake;
	struct completion started;
	struct completion stopped;

	spinlock_t lock; /* see above */
	u64 expires_ns;
	bool changed;
	bool stopping;
	u8 data[IORAIL_SLOT_BYTES];
};

/**
 * struct iorail_gpio_slot - a slot, whose channels are all of one kind
 * @dev: the backplane's device
 * @name: that of its firmware node
 * @number: its number
 * @channels: how many it has
 * @channel_bits: their width in the image; 1 for lines
 * @is_output: they are outputs
 * @is_slow: their hardware sleeps
 * @read: samples all inputs. @unbroken says that the last sample still counts.
 * @write: sets one output
 * @module: what a scan finds
 * @lines: if digital
 * @analog: if analog
 * @slow: if @is_slow
 */
struct iorail_gpio_slot {
	struct device *dev;
	const char *name;
	u32 number;
	unsigned int channels;
	u32 channel_bits;
	bool is_output;
	bool is_slow;
	int (*read)(struct iorail_gpio_slot *slot, u8 *inputs, bool unbroken);
	int (*write)(struct iorail_gpio_slot *slot, unsigned int channel, u32 value);
	struct iorail_module module;
	union {
		struct iorail_gpio_lines lines;
		struct iorail_gpio_analog analog;
	};
	struct iorail_gpio_slow slow;
};

static inline bool iorail_gpio_is_digital(const struct iorail_gpio_slot *slot)
{
	return slot->channel_bits == 1;
}

/* slot.c */
struct iorail_gpio_slot *iorail_gpio_get_slot(struct device *dev, struct fwnode_handle *node);
__printf(3, 4)
int iorail_gpio_refuse(const struct iorail_gpio_slot *slot, int err, const char *format, ...);
int iorail_gpio_read_number(const struct iorail_gpio_slot *slot, struct fwnode_handle *node,
			    const char *property, u32 min, u32 max, u32 *value);
int iorail_gpio_count_channels(struct iorail_gpio_slot *slot, struct fwnode_handle *node,
			       const char *property, const char *cells);
int iorail_gpio_depend_on(const struct iorail_gpio_slot *slot, struct device *controller);

/* lines.c */
int iorail_gpio_get_lines(struct iorail_gpio_slot *slot, struct fwnode_handle *node);
int iorail_gpio_write_lines(struct iorail_gpio_slot *slot, const u8 *outputs);

/* analog.c, which is built only if the kernel has IIO */
int iorail_gpio_get_analog(struct iorail_gpio_slot *slot, struct fwnode_handle *node);
int iorail_gpio_check_overlap(const struct iorail_gpio_slot *slot,
			      const struct iorail_gpio_slot *other);

/* slow.c */
int iorail_gpio_start_slow(struct iorail_gpio_slot *slot);
void iorail_gpio_await_slow(struct iorail_gpio_slot *slot, unsigned long since);
bool iorail_gpio_exchange_slow(struct iorail_gpio_slot *slot, struct iorail_frame *frame);
void iorail_gpio_stop_slow(struct iorail_gpio_slot *slot);

#endif
