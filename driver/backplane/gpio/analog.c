// SPDX-License-Identifier: GPL-2.0
/* Analog slots: the raw values of IIO channels. */
#include <linux/bitops.h>
#include <linux/iio/consumer.h>
#include <linux/iio/iio.h>

#include "gpio.h"

static bool iorail_gpio_sample_fits(const struct iorail_gpio_slot *slot, s64 value)
{
	s64 half = BIT_ULL(slot->channel_bits - 1);

	/* IIO does not say whether raw values are signed, so either reading is allowed. */
	return value >= -half && value < (slot->analog.centred ? half : 2 * half);
}

static int iorail_gpio_read_analog(struct iorail_gpio_slot *slot, u8 *inputs, bool unbroken)
{
	unsigned int width = slot->channel_bits / BITS_PER_BYTE;
	unsigned int i;

	for (i = 0; i < slot->channels; i++) {
		__le32 data;
		s64 value;
		int raw, err;

		err = iio_read_channel_raw(slot->analog.channels[i], &raw);
		if (err < 0)
			return err;
		/* Of 64 bits, a fraction or several values, a consumer gets only a part. */
		if (err > IIO_VAL_INT_PLUS_NANO)
			return -EOPNOTSUPP;

		value = (s64)raw - slot->analog.zero_code;
		if (!iorail_gpio_sample_fits(slot, value))
			return -ERANGE;
		data = cpu_to_le32(value);
		memcpy(inputs + i * width, &data, width);
	}
	return 0;
}

static int iorail_gpio_write_analog(struct iorail_gpio_slot *slot, unsigned int channel, u32 value)
{
	const struct iorail_gpio_analog *analog = &slot->analog;
	s64 raw = value;
	int err;

	if (analog->centred)
		raw = sign_extend64(value, slot->channel_bits - 1) + analog->zero_code;
	/* A converter whose zero is not 0 has no negative codes, and its driver may not check. */
	if (raw > INT_MAX || (raw < 0 && analog->zero_code))
		err = -ERANGE;
	else
		err = iio_write_channel_raw(analog->channels[channel], raw);

	/* Off, so that the last value does not stand in for one that is out of range. */
	if (err == -ERANGE || err == -EINVAL)
		iio_write_channel_raw(analog->channels[channel], analog->zero_code);
	return min(err, 0);
}

static int iorail_gpio_get_channel(struct iorail_gpio_slot *slot, struct fwnode_handle *node,
				   unsigned int index, const char *name)
{
	struct iio_channel *channel;

	/* IIO finds a child node's channels only by name, and would give the first for both. */
	if (fwnode_property_match_string(node, "io-channel-names", name) != index)
		return iorail_gpio_refuse(slot, -EINVAL, "io-channel-names: '%s' is there twice\n",
					  name);

	channel = devm_fwnode_iio_channel_get_by_name(slot->dev, node, name);
	if (IS_ERR(channel))
		return iorail_gpio_refuse(slot, PTR_ERR(channel), "io-channels: cannot get '%s'\n",
					  name);
	if (!iio_channel_has_info(channel->channel, IIO_CHAN_INFO_RAW))
		return iorail_gpio_refuse(slot, -EINVAL, "io-channels: '%s' has no raw value\n",
					  name);
	if (index && channel->channel->output != slot->is_output)
		return iorail_gpio_refuse(slot, -EINVAL,
					  "io-channels: expected only inputs or only outputs\n");

	slot->is_output = channel->channel->output;
	slot->analog.channels[index] = channel;
	return iorail_gpio_depend_on(slot, channel->indio_dev->dev.parent);
}

static int iorail_gpio_read_coding(struct iorail_gpio_slot *slot, struct fwnode_handle *node)
{
	slot->channel_bits = 16;
	if (fwnode_property_present(node, "iorail,channel-bits") &&
	    (fwnode_property_read_u32(node, "iorail,channel-bits", &slot->channel_bits) ||
	     (slot->channel_bits != 16 && slot->channel_bits != 32)))
		return iorail_gpio_refuse(slot, -EINVAL,
					  "iorail,channel-bits: expected 16 or 32\n");

	slot->analog.centred = fwnode_property_present(node, "iorail,zero-code");
	return iorail_gpio_read_number(slot, node, "iorail,zero-code", 0, INT_MAX,
				       &slot->analog.zero_code);
}

int iorail_gpio_get_analog(struct iorail_gpio_slot *slot, struct fwnode_handle *node)
{
	const char *names[IORAIL_GPIO_MAX_CHANNELS];
	unsigned int i;
	int err;

	err = iorail_gpio_count_channels(slot, node, "io-channels", "#io-channel-cells") ?:
	      iorail_gpio_read_coding(slot, node);
	if (err)
		return err;

	if (fwnode_property_string_array_count(node, "io-channel-names") != slot->channels ||
	    fwnode_property_read_string_array(node, "io-channel-names", names, slot->channels) < 0)
		return iorail_gpio_refuse(slot, -EINVAL,
					  "io-channel-names: expected one for each channel\n");

	for (i = 0; i < slot->channels; i++) {
		err = iorail_gpio_get_channel(slot, node, i, names[i]);
		if (err)
			return err;
	}

	slot->is_slow = true;
	slot->read = iorail_gpio_read_analog;
	slot->write = iorail_gpio_write_analog;
	return 0;
}

static bool iorail_gpio_has_analog_outputs(const struct iorail_gpio_slot *slot)
{
	return slot->is_output && !iorail_gpio_is_digital(slot);
}

/* Unlike a line, an IIO channel is given to all who ask. @other may be @slot itself. */
int iorail_gpio_check_overlap(const struct iorail_gpio_slot *slot,
			      const struct iorail_gpio_slot *other)
{
	unsigned int i, j;

	if (!iorail_gpio_has_analog_outputs(slot) || !iorail_gpio_has_analog_outputs(other))
		return 0;

	for (i = 0; i < slot->channels; i++) {
		const struct iio_channel *ours = slot->analog.channels[i];

		for (j = 0; j < other->channels; j++) {
			const struct iio_channel *theirs = other->analog.channels[j];

			if (ours != theirs && ours->indio_dev == theirs->indio_dev &&
			    ours->channel == theirs->channel)
				return iorail_gpio_refuse(slot, -EBUSY,
							  "io-channels: output %u is also in %s\n",
							  i, other->name);
		}
	}
	return 0;
}
