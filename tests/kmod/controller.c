// SPDX-License-Identifier: GPL-2.0
/*
 * "iorail,test-io": a GPIO controller and a converter on a slow, unreliable bus.
 * Lines 0-7 drive wires that lines 8-15 read. IIO channels 0-3 are outputs of 16
 * bits, which channels 4-7 read. With "memory-mapped" the lines bypass the bus.
 *
 * lines	the levels of the wires, as a number
 * values	the four analog values
 * history	the changes that outputs made, as "l0=1 v2=300"; writing empties it
 * delay_us	how long a transfer takes
 * format	the IIO_VAL_* of what the converter reads; 0 for an integer
 * failing	every transfer fails
 * broken	the wires, as a mask, whose outputs cannot be written
 * stalled	no transfer ends
 * begun	counts transfers
 * waiting	counts those that are stalled now
 *
 * As on some real buses, a transfer fails if its task has a signal pending.
 */
#include <linux/delay.h>
#include <linux/gpio/driver.h>
#include <linux/iio/iio.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/property.h>
#include <linux/sched/signal.h>

#include "fixture.h"

#define WIRES		8
#define VALUES		4

/* So that a test that dies does not leave the guest unable to stop. */
#define MAX_STALL	(60 * HZ)

static unsigned int linger_ms;
module_param(linger_ms, uint, 0644);
MODULE_PARM_DESC(linger_ms, "how long a probe goes on after its channels have appeared");

struct test_io {
	struct gpio_chip chip;
	wait_queue_head_t resumed;
	unsigned int delay_us, format, failing, broken, stalled;
	atomic_t begun, waiting;

	spinlock_t lock; /* guards the fields below */
	unsigned long lines;
	int values[VALUES];
	char history[1024];
};

static int test_io_transfer(struct test_io *io)
{
	unsigned int delay_us = READ_ONCE(io->delay_us);

	might_sleep();
	atomic_inc(&io->begun);
	if (delay_us)
		fsleep(delay_us);
	if (READ_ONCE(io->stalled)) {
		atomic_inc(&io->waiting);
		wait_event_idle_timeout(io->resumed, !READ_ONCE(io->stalled), MAX_STALL);
		atomic_dec(&io->waiting);
	}
	if (signal_pending(current))
		return -EINTR;
	return READ_ONCE(io->failing) ? -EIO : 0;
}

static void test_io_record(struct test_io *io, char kind, unsigned int index, int value)
{
	size_t used = strlen(io->history);

	snprintf(io->history + used, sizeof(io->history) - used, "%s%c%u=%d", used ? " " : "",
		 kind, index, value);
}

static int test_io_get(struct gpio_chip *chip, unsigned int line)
{
	struct test_io *io = gpiochip_get_data(chip);
	int level = test_bit(line % WIRES, &io->lines);

	return (chip->can_sleep ? test_io_transfer(io) : 0) ?: level;
}

static int test_io_direction_input(struct gpio_chip *chip, unsigned int line)
{
	return 0;
}

static int test_io_direction_output(struct gpio_chip *chip, unsigned int line, int level)
{
	struct test_io *io = gpiochip_get_data(chip);

	if (line >= WIRES)
		return -EINVAL;
	if (chip->can_sleep && (test_io_transfer(io) || READ_ONCE(io->broken) & BIT(line)))
		return -EIO;

	spin_lock(&io->lock);
	if (test_bit(line, &io->lines) != !!level) {
		change_bit(line, &io->lines);
		test_io_record(io, 'l', line, !!level);
	}
	spin_unlock(&io->lock);
	return 0;
}

static void test_io_set(struct gpio_chip *chip, unsigned int line, int level)
{
	test_io_direction_output(chip, line, level);
}

static int test_io_read_raw(struct iio_dev *indio_dev, const struct iio_chan_spec *channel,
			    int *value, int *value2, long mask)
{
	struct test_io *io = iio_priv(indio_dev);

	*value = READ_ONCE(io->values[channel->channel]);
	return test_io_transfer(io) ?: READ_ONCE(io->format) ?: IIO_VAL_INT;
}

static int test_io_write_raw(struct iio_dev *indio_dev, const struct iio_chan_spec *channel,
			     int value, int value2, long mask)
{
	struct test_io *io = iio_priv(indio_dev);

	if (value < 0 || value > U16_MAX)
		return -EINVAL;
	if (test_io_transfer(io))
		return -EIO;

	spin_lock(&io->lock);
	if (io->values[channel->channel] != value)
		test_io_record(io, 'v', channel->channel, value);
	WRITE_ONCE(io->values[channel->channel], value);
	spin_unlock(&io->lock);
	return 0;
}

static const struct iio_info test_io_info = {
	.read_raw = test_io_read_raw,
	.write_raw = test_io_write_raw,
};

#define TEST_IO_CHANNEL(index, is_output) {		\
	.type = IIO_VOLTAGE,				\
	.indexed = 1,					\
	.channel = (index),				\
	.output = (is_output),				\
	.info_mask_separate = BIT(IIO_CHAN_INFO_RAW),	\
}

static const struct iio_chan_spec test_io_channels[] = {
	TEST_IO_CHANNEL(0, 1), TEST_IO_CHANNEL(1, 1), TEST_IO_CHANNEL(2, 1), TEST_IO_CHANNEL(3, 1),
	TEST_IO_CHANNEL(0, 0), TEST_IO_CHANNEL(1, 0), TEST_IO_CHANNEL(2, 0), TEST_IO_CHANNEL(3, 0),
};

static ssize_t lines_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct test_io *io = dev_get_drvdata(dev);

	return sysfs_emit(buf, "%lu\n", READ_ONCE(io->lines));
}

static ssize_t lines_store(struct device *dev, struct device_attribute *attr, const char *buf,
			   size_t count)
{
	struct test_io *io = dev_get_drvdata(dev);
	u8 lines;

	if (kstrtou8(buf, 0, &lines))
		return -EINVAL;
	spin_lock(&io->lock);
	WRITE_ONCE(io->lines, lines);
	spin_unlock(&io->lock);
	return count;
}
static DEVICE_ATTR_RW(lines);

static ssize_t values_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct test_io *io = dev_get_drvdata(dev);
	const int *values = io->values;
	ssize_t size;

	spin_lock(&io->lock);
	size = sysfs_emit(buf, "%d %d %d %d\n", values[0], values[1], values[2], values[3]);
	spin_unlock(&io->lock);
	return size;
}

static ssize_t values_store(struct device *dev, struct device_attribute *attr, const char *buf,
			    size_t count)
{
	struct test_io *io = dev_get_drvdata(dev);
	int values[VALUES], i;

	if (sscanf(buf, "%d %d %d %d", &values[0], &values[1], &values[2], &values[3]) != VALUES)
		return -EINVAL;
	spin_lock(&io->lock);
	for (i = 0; i < VALUES; i++)
		WRITE_ONCE(io->values[i], values[i]);
	spin_unlock(&io->lock);
	return count;
}
static DEVICE_ATTR_RW(values);

static ssize_t history_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct test_io *io = dev_get_drvdata(dev);
	ssize_t size;

	spin_lock(&io->lock);
	size = sysfs_emit(buf, "%s\n", io->history);
	spin_unlock(&io->lock);
	return size;
}

static ssize_t history_store(struct device *dev, struct device_attribute *attr, const char *buf,
			     size_t count)
{
	struct test_io *io = dev_get_drvdata(dev);

	spin_lock(&io->lock);
	io->history[0] = '\0';
	spin_unlock(&io->lock);
	return count;
}
static DEVICE_ATTR_RW(history);

static ssize_t begun_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct test_io *io = dev_get_drvdata(dev);

	return sysfs_emit(buf, "%d\n", atomic_read(&io->begun));
}
static DEVICE_ATTR_RO(begun);

static ssize_t waiting_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct test_io *io = dev_get_drvdata(dev);

	return sysfs_emit(buf, "%d\n", atomic_read(&io->waiting));
}
static DEVICE_ATTR_RO(waiting);

struct test_io_setting {
	struct device_attribute attr;
	size_t offset;
};

static unsigned int *test_io_setting(struct device *dev, struct device_attribute *attr)
{
	return dev_get_drvdata(dev) + container_of(attr, struct test_io_setting, attr)->offset;
}

static ssize_t setting_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "%u\n", READ_ONCE(*test_io_setting(dev, attr)));
}

static ssize_t setting_store(struct device *dev, struct device_attribute *attr, const char *buf,
			     size_t count)
{
	struct test_io *io = dev_get_drvdata(dev);
	unsigned int value;

	if (kstrtouint(buf, 0, &value))
		return -EINVAL;
	WRITE_ONCE(*test_io_setting(dev, attr), value);
	wake_up_all(&io->resumed);
	return count;
}

#define TEST_IO_SETTING(name)						\
	struct test_io_setting setting_##name = {			\
		__ATTR(name, 0644, setting_show, setting_store),	\
		offsetof(struct test_io, name)				\
	}

static TEST_IO_SETTING(delay_us);
static TEST_IO_SETTING(format);
static TEST_IO_SETTING(failing);
static TEST_IO_SETTING(broken);
static TEST_IO_SETTING(stalled);

static struct attribute *test_io_attrs[] = {
	&dev_attr_lines.attr,
	&dev_attr_values.attr,
	&dev_attr_history.attr,
	&dev_attr_begun.attr,
	&dev_attr_waiting.attr,
	&setting_delay_us.attr.attr,
	&setting_format.attr.attr,
	&setting_failing.attr.attr,
	&setting_broken.attr.attr,
	&setting_stalled.attr.attr,
	NULL
};
ATTRIBUTE_GROUPS(test_io);

static int test_io_probe(struct platform_device *pdev)
{
	struct device *dev = &pdev->dev;
	struct iio_dev *indio_dev;
	struct test_io *io;
	int err;

	indio_dev = devm_iio_device_alloc(dev, sizeof(*io));
	if (!indio_dev)
		return -ENOMEM;
	indio_dev->name = TEST_IO_NAME;
	indio_dev->info = &test_io_info;
	indio_dev->modes = INDIO_DIRECT_MODE;
	indio_dev->channels = test_io_channels;
	indio_dev->num_channels = ARRAY_SIZE(test_io_channels);

	io = iio_priv(indio_dev);
	spin_lock_init(&io->lock);
	init_waitqueue_head(&io->resumed);
	io->chip = (struct gpio_chip) {
		.label = dev_name(dev),
		.parent = dev,
		.owner = THIS_MODULE,
		.base = -1,
		.ngpio = 2 * WIRES,
		.can_sleep = !device_property_present(dev, "memory-mapped"),
		.get = test_io_get,
		.set = test_io_set,
		.direction_input = test_io_direction_input,
		.direction_output = test_io_direction_output,
	};
	platform_set_drvdata(pdev, io);

	err = devm_gpiochip_add_data(dev, &io->chip, io) ?:
	      devm_iio_device_register(dev, indio_dev);
	if (linger_ms)
		msleep(linger_ms);
	return err;
}

/* Tells a test that reads the console what had been written by the controller's turn. */
static void test_io_shutdown(struct platform_device *pdev)
{
	struct test_io *io = platform_get_drvdata(pdev);

	dev_warn(&pdev->dev, "shut down with lines 0x%02lx, values %d %d %d %d\n", io->lines,
		 io->values[0], io->values[1], io->values[2], io->values[3]);
}

static const struct of_device_id test_io_of_match[] = {
	{ .compatible = "iorail,test-io" },
	{ }
};
MODULE_DEVICE_TABLE(of, test_io_of_match);

static struct platform_driver test_io_driver = {
	.probe = test_io_probe,
	.shutdown = test_io_shutdown,
	.driver = {
		.name = TEST_IO_NAME,
		.of_match_table = test_io_of_match,
		.groups = test_board_groups,
		.dev_groups = test_io_groups,
	},
};

static int __init test_io_init(void)
{
	int err;

	err = test_board_init();
	if (err)
		return err;

	err = platform_driver_register(&test_io_driver);
	if (err)
		test_board_exit();
	return err;
}
module_init(test_io_init);

static void __exit test_io_exit(void)
{
	platform_driver_unregister(&test_io_driver);
	test_board_exit();
}
module_exit(test_io_exit);

MODULE_DESCRIPTION("GPIO lines, converters and boards for iorail's tests");
MODULE_LICENSE("GPL");
