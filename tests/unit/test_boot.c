// SPDX-License-Identifier: GPL-2.0
/* The bootloader of firmware/, with messages that libiorail would never send. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <errno.h>
#include <iorail.h>
#include <string.h>

#include "sim/rack.h"

#define IMAGE "123456789"

static struct module module;

static int power_up(void **state)
{
	(void)state;
	module = (struct module){ .identity = { .id = 0x12df,
						.vendor = 741,
						.firmware_size = sizeof(IMAGE) - 1,
						.flags = IORAIL_MODULE_BOOTLOADER } };
	return 0;
}

static int ask(uint32_t code, uint32_t offset, const void *data, uint32_t length)
{
	struct iorail_service service = { .code = code, .offset = offset, .length = length };

	memcpy(service.data, data, length);
	return bootloader_serve(&module, &service);
}

static int erase(uint32_t id, uint16_t vendor, size_t size, uint8_t damage)
{
	struct iorail_firmware firmware = { .id = id, .vendor = vendor };
	uint8_t header[IORAIL_FIRMWARE_HEADER_BYTES];

	assert_int_equal(iorail_firmware_pack(&firmware, IMAGE, size, header), 0);
	header[16] ^= damage;
	return ask(IORAIL_ERASE_FIRMWARE, 0, header, sizeof(header));
}

static void a_header_that_does_not_suit_erases_nothing(void **state)
{
	(void)state;
	assert_int_equal(erase(0x12de, 741, 9, 0), -EREMOTEIO);
	assert_int_equal(erase(0x12df, 740, 9, 0), -EREMOTEIO);
	assert_int_equal(erase(0x12df, 741, 10, 0), -EREMOTEIO);
	assert_int_equal(erase(0x12df, 741, 9, 1), -EREMOTEIO);
	assert_int_equal(ask(IORAIL_WRITE_FIRMWARE, 0, "1", 1), -EREMOTEIO);
	assert_int_equal(ask(IORAIL_START_FIRMWARE, 0, "", 0), -EREMOTEIO);
	assert_false(module.flash.erased);
}

static void blocks_come_in_order_and_only_a_whole_image_starts(void **state)
{
	(void)state;
	assert_int_equal(erase(0x12df, 741, 9, 0), 0);
	assert_int_equal(ask(IORAIL_WRITE_FIRMWARE, 4, "56789", 5), -EREMOTEIO);
	assert_int_equal(ask(IORAIL_WRITE_FIRMWARE, 0, "1234", 4), 0);
	assert_int_equal(ask(IORAIL_WRITE_FIRMWARE, 0, "1234", 4), 0);
	assert_int_equal(ask(IORAIL_START_FIRMWARE, 0, "", 0), -EREMOTEIO);
	assert_int_equal(ask(IORAIL_WRITE_FIRMWARE, 4, "567890", 6), -EREMOTEIO);
	assert_int_equal(ask(IORAIL_WRITE_FIRMWARE, 4, "56789", 5), 0);
	assert_int_equal(ask(IORAIL_START_FIRMWARE, 0, "", 0), 0);
	assert_int_equal(module.flash.image.crc, 0xcbf43926);
	assert_int_equal(module.identity.flags, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(a_header_that_does_not_suit_erases_nothing, power_up),
		cmocka_unit_test_setup(blocks_come_in_order_and_only_a_whole_image_starts,
				       power_up),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
