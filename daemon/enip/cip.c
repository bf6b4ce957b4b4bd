// SPDX-License-Identifier: GPL-2.0
#include "daemon/enip/cip.h"

#include "daemon/station/identity.h"

#define PORT_TYPE_MASK 0xe0
#define PORT_LONG_LINK 0x10
#define PORT_NUMBER 0x0f /* all ones: two more bytes have it */
#define BACKPLANE_PORT 1

#define LOGICAL_FORMAT 0x03
#define LOGICAL_CLASS 0x20
#define LOGICAL_INSTANCE 0x24
#define LOGICAL_POINT 0x2c
#define LOGICAL_ATTRIBUTE 0x30

#define KEY_SEGMENT 0x34
#define KEY_FORMAT 4
#define KEY_COMPATIBLE 0x80
#define INHIBIT_SEGMENT 0x43
#define DATA_SEGMENT 0x80

static bool differs(unsigned int wanted, unsigned int own)
{
	return wanted && wanted != own;
}

static bool revision_fits(const struct cip_key *key)
{
	if (key->compatible)
		return key->major == IDENTITY_MAJOR_REVISION && key->minor >= 1 &&
		       key->minor <= IDENTITY_MINOR_REVISION;
	return !key->major || (key->major == IDENTITY_MAJOR_REVISION &&
			       !differs(key->minor, IDENTITY_MINOR_REVISION));
}

enum cip_cause cip_check_key(const struct cip_key *key, const struct identity *identity)
{
	if (differs(key->vendor, identity->vendor) ||
	    differs(key->product_code, identity->product_code))
		return CIP_WRONG_PRODUCT;
	if (differs(key->device_type, identity->device_type))
		return CIP_WRONG_DEVICE_TYPE;
	return revision_fits(key) ? CIP_NO_CAUSE : CIP_WRONG_REVISION;
}

static enum cip_segment_kind take_port(struct reader *path, uint8_t type,
				       struct cip_segment *segment)
{
	size_t link_size = type & PORT_LONG_LINK ? take8(path) : 1;

	segment->value = type & PORT_NUMBER;
	if (segment->value == PORT_NUMBER)
		segment->value = take16(path);
	segment->link = take_part(path, link_size);
	if (type & PORT_LONG_LINK)
		take_part(path, link_size % 2);
	return SEGMENT_PORT;
}

static enum cip_segment_kind take_key(struct reader *path, struct cip_key *key)
{
	uint8_t format = take8(path);

	key->vendor = take16(path);
	key->device_type = take16(path);
	key->product_code = take16(path);
	key->major = take8(path);
	key->minor = take8(path);
	key->compatible = key->major & KEY_COMPATIBLE;
	key->major &= ~KEY_COMPATIBLE;
	return format == KEY_FORMAT ? SEGMENT_KEY : SEGMENT_UNKNOWN;
}

static enum cip_segment_kind take_logical(struct reader *path, uint8_t type, uint32_t *value)
{
	unsigned int format = type & LOGICAL_FORMAT;

	if (format == LOGICAL_FORMAT)
		return SEGMENT_UNKNOWN;
	if (format)
		take8(path);
	*value = take_number(path, 1U << format);
	switch (type & ~LOGICAL_FORMAT) {
	case LOGICAL_CLASS:
		return SEGMENT_CLASS;
	case LOGICAL_INSTANCE:
	case LOGICAL_POINT:
		return SEGMENT_INSTANCE;
	case LOGICAL_ATTRIBUTE:
		return SEGMENT_ATTRIBUTE;
	default:
		return SEGMENT_UNKNOWN;
	}
}

struct cip_segment cip_take_segment(struct reader *path)
{
	struct cip_segment segment = { .value = 0 };
	uint8_t type = take8(path);

	if (!(type & PORT_TYPE_MASK)) {
		segment.kind = take_port(path, type, &segment);
	} else if (type == KEY_SEGMENT) {
		segment.kind = take_key(path, &segment.key);
	} else if (type == INHIBIT_SEGMENT) {
		segment.kind = SEGMENT_INHIBIT_TIME;
		segment.value = take8(path);
	} else if (type == DATA_SEGMENT) {
		segment.kind = SEGMENT_DATA;
		segment.value = take8(path) * 2U;
		take_part(path, segment.value);
	} else {
		segment.kind = take_logical(path, type, &segment.value);
	}
	if (path->overrun)
		segment.kind = SEGMENT_UNKNOWN;
	return segment;
}

enum cip_cause cip_check_hop(const struct cip_segment *segment)
{
	if (segment->kind != SEGMENT_PORT)
		return CIP_BAD_SEGMENT;
	if (segment->value != BACKPLANE_PORT)
		return CIP_BAD_PORT;
	return segment->link.left == 1 && !segment->link.at[0] ? CIP_NO_CAUSE :
								 CIP_BAD_LINK_ADDRESS;
}

bool cip_read_request(struct reader message, struct cip_request *request)
{
	uint32_t *const fields[] = {
		[SEGMENT_CLASS] = &request->class,
		[SEGMENT_INSTANCE] = &request->instance,
		[SEGMENT_ATTRIBUTE] = &request->attribute,
	};
	enum cip_segment_kind expected = SEGMENT_CLASS;
	struct reader path;

	*request = (struct cip_request){ .service = take8(&message) };
	path = take_part(&message, take8(&message) * 2U);
	request->data = message;
	if (path.left && path.at[0] == KEY_SEGMENT) {
		struct cip_segment segment = cip_take_segment(&path);

		if (segment.kind != SEGMENT_KEY)
			return false;
		request->key = segment.key;
	}
	for (; path.left; expected++) {
		struct cip_segment segment = cip_take_segment(&path);

		if (expected > SEGMENT_ATTRIBUTE || segment.kind != expected)
			return false;
		*fields[expected] = segment.value;
	}
	return expected != SEGMENT_CLASS;
}

enum cip_status cip_check_end(struct reader data)
{
	if (data.overrun)
		return CIP_TOO_LITTLE_DATA;
	return !data.left || (data.left == 2 && !take16(&data)) ? CIP_OK : CIP_TOO_MUCH_DATA;
}
