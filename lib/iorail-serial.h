/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * @file
 * Making a serial port a rail, where no device tree does. Errors are negative errnos.
 */
#ifndef IORAIL_SERIAL_H
#define IORAIL_SERIAL_H

#include <iorail.h>
#include <linux/iorail_serial.h>

#ifdef __cplusplus
extern "C" {
#endif

/**
 * Creates and scans a rail on the port @p fd, which is set to raw 8N1 at the modules' baud rate,
 * and returns the N of /dev/iorailN. poll() on @p fd reports POLLHUP when the port goes, and the
 * rail with it. Fails with EPERM without CAP_SYS_ADMIN, and with EPROTONOSUPPORT if the module
 * iorail-serial is not loaded.
 */
int iorail_serial_attach(int fd, const struct iorail_rack *rack,
			 const struct iorail_serial_timing *timing);

/** Sends the safe state and removes the rail. Closing the port leaves that to the watchdogs. */
int iorail_serial_detach(int fd);

#ifdef __cplusplus
}
#endif

#endif
