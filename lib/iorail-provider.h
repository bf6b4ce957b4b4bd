/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * @file
 * Providing the modules of a kernel rail from a program, through /dev/iorail-user.
 *
 * Open, plug the modules, report their inputs, and create the rail. Then take requests whenever
 * the descriptor is readable, and keep reporting. Errors are negative errnos, as in <iorail.h>.
 * One thread at a time may call iorail_provider_next(); the other calls may run beside it.
 */
#ifndef IORAIL_PROVIDER_H
#define IORAIL_PROVIDER_H

#include <iorail.h>

#ifdef __cplusplus
extern "C" {
#endif

/** A backplane that this program provides. */
struct iorail_provider;

/** Opens /dev/iorail-user. Release it with iorail_provider_close(). */
int iorail_provider_open(struct iorail_provider **provider);

/** Removes the rail, if there is one, and frees the provider. Does nothing with NULL. */
void iorail_provider_close(struct iorail_provider *provider);

/** Puts a module in an empty slot, or EBUSY. It answers once its inputs have been reported. */
int iorail_provider_plug(struct iorail_provider *provider, unsigned int slot,
			 const struct iorail_module *module);

/**
 * Says that a module has restarted and now describes itself so, or ENXIO. When it enters or leaves
 * its bootloader, call this before answering. It then needs a report, as one that is plugged does.
 */
int iorail_provider_restart(struct iorail_provider *provider, unsigned int slot,
			    const struct iorail_module *module);

/** Pulls a module, or ENXIO. Outputs that are queued for it are dropped. */
int iorail_provider_unplug(struct iorail_provider *provider, unsigned int slot);

/** Reports the field. One cycle sees all of a report. */
int iorail_provider_report(struct iorail_provider *provider, const struct iorail_field *field);

/**
 * Creates and scans the rail, and returns the N of /dev/iorailN. Communication counts as lost
 * while the last report is older than @p timeout_ms (at most 60000; 0 for never).
 */
int iorail_provider_create(struct iorail_provider *provider, const struct iorail_rack *rack,
			   unsigned int timeout_ms);

/** Removes the rail. Its last outputs, the safe ones, can still be taken. */
int iorail_provider_destroy(struct iorail_provider *provider);

/** Returns a descriptor that polls as readable while requests wait. Do not read or close it. */
int iorail_provider_fd(struct iorail_provider *provider);

/** What the rail asks of the provider. */
enum iorail_request_type {
	IORAIL_REQUEST_OUTPUTS = 1, /**< put these outputs on the terminals */
	IORAIL_REQUEST_SERVICE, /**< answer with iorail_provider_answer() within a second */
};

/** One request. Which fields count depends on its type. */
struct iorail_request {
	uint32_t type; /**< an enum iorail_request_type */
	uint32_t overflow; /**< outputs: 1 if unread older ones were dropped */
	uint64_t cycle; /**< outputs: the cycle that sent them */
	uint64_t time_ns; /**< outputs: when, on CLOCK_MONOTONIC */
	uint64_t slots; /**< outputs: the elements of `outputs` that were stored */
	uint64_t standby; /**< outputs: of each pair, the member that is not to drive them */
	uint8_t outputs[IORAIL_SLOT_ARRAY][IORAIL_SLOT_BYTES];
	uint32_t tag; /**< service: pairs the answer with it */
	uint32_t reserved;
	struct iorail_service service; /**< service: the message */
};

/**
 * Takes the next request without waiting: returns 1, or 0 if there is none. Every cycle that
 * changed an output or a role is queued, so a provider of real terminals that has fallen behind
 * should take all requests before it acts, and skip the stale values.
 */
int iorail_provider_next(struct iorail_provider *provider, struct iorail_request *request);

/**
 * Answers a service request with the length and data now in its `service`, or with @p error:
 * -EOPNOTSUPP, -EREMOTEIO or -ETIMEDOUT. Fails with ESTALE if the rail has stopped waiting.
 */
int iorail_provider_answer(struct iorail_provider *provider, const struct iorail_request *request,
			   int error);

#ifdef __cplusplus
}
#endif

#endif
