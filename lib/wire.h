/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * How libiorail talks to `iorail-sim --socket`. Private to the two, which are built together.
 *
 * A connection to the SOCK_SEQPACKET socket stands for one open file of /dev/iorailN. Each
 * request is one packet and gets one reply, in order; the simulator sends nothing unasked.
 * Both are a header, then the ioctl's argument if it travels in that direction.
 *
 * The first request is IORAIL_WIRE_OPEN. Its reply brings the descriptors of enum
 * iorail_wire_fd. IORAIL_IOC_NOTIFY brings its eventfd along unless that is -1.
 */
#ifndef IORAIL_WIRE_H
#define IORAIL_WIRE_H

#include <linux/iorail.h>

#define IORAIL_WIRE_EVENT_BATCH 64

/* The library takes a simulator that is silent for this long to be gone. */
#define IORAIL_WIRE_TIMEOUT_MS 5000

struct iorail_wire_header {
	__u32 command; /* an ioctl number, or IORAIL_WIRE_* */
	__s32 result; /* in a reply: 0 or a negative errno, with no argument after an error */
};

struct iorail_wire_open {
	__u32 version; /* IORAIL_ABI_VERSION, or the reply is EPROTO */
	__u32 writable;
};

enum iorail_wire_fd {
	IORAIL_WIRE_FD_IMAGE, /* a memfd, sealed against resizing and against our writes */
	IORAIL_WIRE_FD_STAGE, /* a memfd, sealed against resizing */
	IORAIL_WIRE_FD_QUEUED, /* an eventfd that the simulator keeps readable while events wait */
	IORAIL_WIRE_FD_COUNT,
};

/* Stands for read(). */
struct iorail_wire_events {
	__u32 count; /* the most wanted; in the reply, how many there are */
	__u32 reserved;
	struct iorail_event events[IORAIL_WIRE_EVENT_BATCH];
};

#define IORAIL_WIRE_OPEN _IOW(IORAIL_IOC_MAGIC, 0xF0, struct iorail_wire_open)
#define IORAIL_WIRE_READ_EVENTS _IOWR(IORAIL_IOC_MAGIC, 0xF1, struct iorail_wire_events)

#endif
