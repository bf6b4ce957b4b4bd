/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * The serial backplane on a machine without a device tree.
 *
 * Set the port to raw 8N1 at the modules' baud rate, choose the line discipline
 * with TIOCSETD, which needs CAP_SYS_ADMIN, and attach. The rail lasts until the
 * discipline is changed, or the port is closed by its last user (a pty: at both
 * ends) or hung up; poll() reports the last as POLLHUP. Only the first way is sure to
 * send the safe state. After the others it is the modules' watchdogs that apply it.
 */
#ifndef _UAPI_LINUX_IORAIL_SERIAL_H
#define _UAPI_LINUX_IORAIL_SERIAL_H

#include <linux/iorail.h>

/* N_DEVELOPMENT, the number that is kept for disciplines outside the kernel's tree. */
#define IORAIL_SERIAL_LDISC		29

/* The usual values, and the limits. */
#define IORAIL_SERIAL_BAUD		1000000
#define IORAIL_SERIAL_BAUD_MIN		9600
#define IORAIL_SERIAL_BAUD_MAX		12000000
#define IORAIL_SERIAL_LATENCY_US	200
#define IORAIL_SERIAL_LATENCY_MAX_US	100000
#define IORAIL_SERIAL_TIMEOUT_US	20000
#define IORAIL_SERIAL_TIMEOUT_MAX_US	2000000
#define IORAIL_SERIAL_WATCHDOG_MS	100
#define IORAIL_SERIAL_WATCHDOG_MAX_MS	60000

/**
 * struct iorail_serial_timing - how patient the two ends are
 * @latency_us: the usual delay of the port and its driver, both ways together;
 *	part of the shortest cycle
 * @timeout_us: how much later than that an answer may come; at least 1
 * @watchdog_ms: how long a module goes without a frame before it applies its safe
 *	state; at least 1, and raised to three cycles with their timeouts
 * @reserved: zero
 */
struct iorail_serial_timing {
	__u32 latency_us;
	__u32 timeout_us;
	__u32 watchdog_ms;
	__u32 reserved[4];
};

/**
 * struct iorail_serial_attach - the rail to create
 * @rack: its limits and first settings; %IORAIL_RACK_PAIRS is implied
 * @timing: those of the line
 * @number: ignored; on return, the N of /dev/iorailN
 */
struct iorail_serial_attach {
	struct iorail_rack rack;
	struct iorail_serial_timing timing;
	__u32 number;
};

/*
 * Create the rail and scan it. EPERM without CAP_SYS_ADMIN; EEXIST if the port has
 * one; EINVAL; ERANGE, also for the port's baud rate.
 */
#define IORAIL_SERIAL_ATTACH	_IOWR(IORAIL_IOC_MAGIC, 0xc0, struct iorail_serial_attach)

#endif
