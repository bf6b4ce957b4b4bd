/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * /dev/iorail-user: a backplane whose modules are provided by a program.
 *
 * The provider opens the device O_RDWR (or gets EINVAL), plugs its modules,
 * reports their inputs and creates the rail. It then reads outputs and service
 * requests, and keeps reporting. The cycle never waits for it. Closing the
 * file removes the rail.
 *
 * Outputs are queued for silent modules and with the link down too, so that the
 * provider always knows the latest. Every service code but IORAIL_IDENTIFY comes
 * as a request. poll() and O_NONBLOCK work as usual.
 */
#ifndef _UAPI_LINUX_IORAIL_USER_H
#define _UAPI_LINUX_IORAIL_USER_H

#include <linux/iorail.h>

#define IORAIL_USER_MAX_PROVIDERS	16	/* open() then fails with EUSERS */
#define IORAIL_USER_TIMEOUT_MAX_MS	60000
#define IORAIL_USER_SERVICE_MS		1000	/* to answer a service request */
#define IORAIL_USER_QUEUE_BYTES		(512 * 1024)	/* unread outputs */

/**
 * struct iorail_user_create - the rail to create
 * @rack: its limits and first settings
 * @timeout_ms: the link is down while the last report is older; 0 for never
 * @number: ignored; on return, the N of /dev/iorailN
 */
struct iorail_user_create {
	struct iorail_rack rack;
	__u32 timeout_ms;
	__u32 number;
};

/**
 * struct iorail_user_plug - a module to put in an empty slot
 * @slot: the slot
 * @reserved: zero
 * @module: judged by the rail, not by this call, as a real module would be
 */
struct iorail_user_plug {
	__u32 slot;
	__u32 reserved;
	struct iorail_module module;
};

/**
 * struct iorail_user_report - the state of the field
 * @field: address of a &struct iorail_field, which one cycle sees whole
 * @reserved: zero
 */
struct iorail_user_report {
	__u64 field;
	__u64 reserved;
};

/**
 * struct iorail_user_service - a service request, or the answer to it
 * @tag: pairs them. With 0 nobody waits for the answer: that is the all-off
 *	IORAIL_WRITE_SAFE_STATE by which a scan voids a module's earlier one.
 * @error: in an answer: 0, EOPNOTSUPP, EREMOTEIO or ETIMEDOUT, positive
 * @service: the message. An answer sets only its length and data.
 */
struct iorail_user_service {
	__u32 tag;
	__u32 error;
	struct iorail_service service;
};

enum iorail_user_type {
	IORAIL_USER_OUTPUTS = 1,
	IORAIL_USER_SERVICE,
};

/* iorail_user_message.flags */
#define IORAIL_USER_OVERFLOW	(1U << 0)	/* the queue was full; older outputs were dropped */
#define IORAIL_USER_ROLES	(1U << 1)	/* @standby is not that of the message before */

/**
 * struct iorail_user_message - the head of what one read() returns
 * @type: an &enum iorail_user_type; skip those that are unknown
 * @flags: IORAIL_USER_OVERFLOW, IORAIL_USER_ROLES
 * @cycle: the cycle that sent the outputs
 * @time_ns: when, on CLOCK_MONOTONIC
 * @slots: the slots whose outputs changed, or are sent for the first time since
 *	the module was plugged or silent; after an overflow, all that are driven
 * @standby: with outputs, the member of each pair that is not to drive them from
 *	this cycle on. Always empty without %IORAIL_RACK_PAIRS.
 *
 * Outputs follow as %IORAIL_SLOT_BYTES for each of @slots, in ascending order.
 * Those that are unread when their module is unplugged are dropped, so they
 * never reach its successor. A service request follows as one &struct
 * iorail_user_service and overtakes outputs. A buffer of less than
 * %IORAIL_USER_MESSAGE_BYTES is EINVAL.
 */
struct iorail_user_message {
	__u32 type;
	__u32 flags;
	__u64 cycle;
	__u64 time_ns;
	__u64 slots;
	__u64 standby;
};

#define IORAIL_USER_MESSAGE_BYTES \
	(sizeof(struct iorail_user_message) + (size_t)IORAIL_MAX_SLOT * IORAIL_SLOT_BYTES)

/* Create the rail and scan it. EEXIST if this file has one; EINVAL; ERANGE. */
#define IORAIL_USER_CREATE	_IOWR(IORAIL_IOC_MAGIC, 0x80, struct iorail_user_create)

/* Remove the rail, or ENODEV. Its last outputs, the safe ones, can still be read. */
#define IORAIL_USER_DESTROY	_IO(IORAIL_IOC_MAGIC, 0x81)

/* EBUSY if the slot is taken. The module does not answer until it is in a report. */
#define IORAIL_USER_PLUG	_IOW(IORAIL_IOC_MAGIC, 0x82, struct iorail_user_plug)

/* The argument is the slot; ENXIO if it is empty. */
#define IORAIL_USER_UNPLUG	_IOW(IORAIL_IOC_MAGIC, 0x83, __u32)

/* ENXIO if the report names an empty slot. */
#define IORAIL_USER_REPORT	_IOW(IORAIL_IOC_MAGIC, 0x84, struct iorail_user_report)

/* ESTALE if no request with this tag is waiting; ERANGE for too long an answer. */
#define IORAIL_USER_ANSWER	_IOW(IORAIL_IOC_MAGIC, 0x85, struct iorail_user_service)

/*
 * The module in the slot has restarted, and now describes itself so; ENXIO if the slot
 * is empty. It is as if it had been swapped with no gap, but a request that waits can
 * still be answered. For a change of firmware, make this call before that answer.
 */
#define IORAIL_USER_RESTART	_IOW(IORAIL_IOC_MAGIC, 0x86, struct iorail_user_plug)

#endif
