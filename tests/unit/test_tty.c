// SPDX-License-Identifier: GPL-2.0
/*
 * RS-485 modes, as the kernel's serial-rs485.rst describes them. No port that a test can open has
 * them, so a model of a driver answers those two ioctls on a pseudo-terminal.
 */
#include "common/tty.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/serial.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cmocka.h>

static struct serial_rs485 driver;
static uint32_t supported_flags;

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): libc's are reserved. */
int ioctl(int fd, unsigned long request, ...)
{
	struct serial_rs485 *rs485;
	va_list arguments;

	va_start(arguments, request);
	rs485 = va_arg(arguments, void *);
	va_end(arguments);
	if (request != TIOCSRS485 && request != TIOCGRS485)
		return (int)syscall(SYS_ioctl, fd, request, rs485);
	if (request == TIOCSRS485) {
		driver = *rs485;
		driver.flags &= supported_flags;
	}
	*rs485 = driver;
	return 0;
}

/* Returns the error of tty_open(), or 0. */
static int open_in(enum tty_rs485 mode)
{
	const struct tty_format format = { .baud = 9600, .stop_bits = 1, .rs485 = mode };
	int master = posix_openpt(O_RDWR | O_NOCTTY);
	int fd;

	assert_int_equal(unlockpt(master), 0);
	fd = tty_open(ptsname(master), &format);
	if (fd >= 0)
		close(fd);
	close(master);
	return fd < 0 ? fd : 0;
}

static void each_mode_sets_its_flags_and_leaves_the_board_s(void **state)
{
	const uint32_t board = SER_RS485_TERMINATE_BUS;

	(void)state;
	supported_flags = ~0U;
	driver = (struct serial_rs485){ .flags = board, .delay_rts_before_send = 3 };
	assert_int_equal(open_in(TTY_RS485_ON), 0);
	assert_int_equal(driver.flags, board | SER_RS485_ENABLED | SER_RS485_RTS_ON_SEND);
	assert_int_equal(open_in(TTY_RS485_INVERTED), 0);
	assert_int_equal(open_in(TTY_RS485_KEEP), 0);
	assert_int_equal(driver.flags, board | SER_RS485_ENABLED | SER_RS485_RTS_AFTER_SEND);
	assert_int_equal(open_in(TTY_RS485_OFF), 0);
	assert_int_equal(driver.flags, board);
	assert_int_equal(driver.delay_rts_before_send, 3);
}

static void a_polarity_that_the_driver_lacks_is_refused(void **state)
{
	(void)state;
	supported_flags = SER_RS485_ENABLED | SER_RS485_RTS_ON_SEND;
	assert_int_equal(open_in(TTY_RS485_INVERTED), -EOPNOTSUPP);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_mode_sets_its_flags_and_leaves_the_board_s),
		cmocka_unit_test(a_polarity_that_the_driver_lacks_is_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
