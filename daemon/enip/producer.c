// SPDX-License-Identifier: GPL-2.0
#include "daemon/enip/producer.h"

#include "common/clock.h"

#include <sys/param.h>

void producer_start(struct producer *producer, const struct flow *flow, const struct terms *terms,
		    uint64_t now)
{
	*producer = (struct producer){
		.flow = *flow,
		.payload = terms->produced,
		.inhibit_us = terms->inhibit_us,
		/* Streams that begin on whole milliseconds share their wake-ups. */
		.due_ns = (now / NS_PER_MS + 1) * NS_PER_MS,
	};
}

#define SHARED "the multicast that is running has "

bool producer_suits(const struct producer *producer, const struct flow *flow,
		    const struct terms *terms, struct refusal *refusal)
{
	const struct flow *own = &producer->flow;

	if (flow->rpi_us != own->rpi_us)
		return refuse(refusal, CIP_MULTICAST_RPI, SHARED "an RPI of %u us, not %u",
			      own->rpi_us, flow->rpi_us);
	if (flow->variable != own->variable)
		return refuse(refusal, CIP_MULTICAST_VARIABLE, SHARED "a %s size",
			      own->variable ? "variable" : "fixed");
	if (terms->produced.size != producer->payload.size)
		return refuse(refusal, CIP_MULTICAST_SIZE, SHARED "the size %u, not %u",
			      producer->payload.size, terms->produced.size);
	if (flow->priority != own->priority)
		return refuse(refusal, CIP_MULTICAST_PRIORITY, SHARED "priority %u, not %u",
			      own->priority, flow->priority);
	if (!terms->inhibit_us != !producer->inhibit_us)
		return refuse(refusal, CIP_MULTICAST_TRIGGER, SHARED "the %s trigger",
			      producer->inhibit_us ? "change-of-state" : "cyclic");
	if (terms->inhibit_us != producer->inhibit_us)
		return refuse(refusal, CIP_MULTICAST_INHIBIT_TIME,
			      SHARED "an inhibit time of %u us, not %u", producer->inhibit_us,
			      terms->inhibit_us);
	return true;
}

void producer_welcome(struct producer *producer)
{
	if (producer->inhibit_us && producer->quiet_until_ns)
		producer->due_ns = MIN(producer->due_ns, producer->quiet_until_ns);
}

void producer_note_change(struct producer *producer)
{
	/* The first packet is about to go anyway. */
	producer->may_have_changed = producer->inhibit_us && producer->quiet_until_ns;
}

uint64_t producer_deadline(const struct producer *producer)
{
	return producer->may_have_changed ? MIN(producer->due_ns, producer->quiet_until_ns) :
					    producer->due_ns;
}

static size_t pack(const struct producer *producer, const uint8_t *inputs, uint8_t *packet)
{
	const struct payload *payload = &producer->payload;
	struct packer packer = packer_of(packet, ENCAP_MAX_IO_PACKET);

	encap_put_io_header(&packer, producer->flow.id, producer->sequence, payload->size);
	if (payload->size)
		put16(&packer, producer->count);
	if (payload->run_idle)
		put32(&packer, ENCAP_RUN);
	put_bytes(&packer, inputs, payload->bytes);
	return packer.size;
}

size_t producer_take_turn(struct producer *producer, const uint8_t *inputs, uint64_t now,
			  uint8_t packet[ENCAP_MAX_IO_PACKET])
{
	uint64_t rpi_ns = producer->flow.rpi_us * NS_PER_US;
	size_t bytes = producer->payload.bytes;
	bool news;

	if (now < producer_deadline(producer))
		return 0;
	news = !producer->inhibit_us || !producer->quiet_until_ns ||
	       memcmp(producer->sent, inputs, bytes) != 0;
	producer->may_have_changed = false;
	if (now < producer->due_ns && !news)
		return 0;

	/* Deadlines that were missed are skipped: a burst would only repeat the same inputs. */
	if (now >= producer->due_ns)
		producer->due_ns += ((now - producer->due_ns) / rpi_ns + 1) * rpi_ns;
	else
		producer->due_ns = now + rpi_ns;
	if (producer->inhibit_us) {
		producer->quiet_until_ns = now + producer->inhibit_us * NS_PER_US;
		producer->due_ns = MAX(producer->due_ns, producer->quiet_until_ns);
		memcpy(producer->sent, inputs, bytes);
	}
	producer->sequence++;
	producer->count += news;
	return pack(producer, inputs, packet);
}
