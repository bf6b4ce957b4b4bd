/* SPDX-License-Identifier: GPL-2.0 */
/* CIP messages: their codes, their paths and electronic keys. */
#ifndef ENIP_CIP_H
#define ENIP_CIP_H

#include "daemon/net/wire.h"
#include "daemon/station/profile.h"

/* Either way. A whole image fits, with a path that has a key. */
#define CIP_MAX_MESSAGE 4200
#define CIP_REPLY_HEADER_BYTES 4
#define CIP_REPLY_BIT 0x80

enum cip_class {
	CIP_IDENTITY = 0x01,
	CIP_MESSAGE_ROUTER = 0x02,
	CIP_ASSEMBLY = 0x04,
	CIP_CONNECTION_MANAGER = 0x06,
	CIP_BUS_MANAGER = 0x70,
	CIP_EXPANSION_SLOT = 0x71,
	CIP_PORT = 0xf4,
	CIP_TCP_IP = 0xf5,
	CIP_ETHERNET_LINK = 0xf6,
};

#define CIP_ASSEMBLY_DATA 3 /* the attribute */

enum cip_service_code {
	CIP_GET_ALL = 0x01,
	CIP_SET_ALL = 0x02,
	CIP_GET_LIST = 0x03,
	CIP_SET_LIST = 0x04,
	CIP_RESET = 0x05,
	CIP_MULTIPLE_SERVICES = 0x0a,
	CIP_GET_SINGLE = 0x0e,
	CIP_SET_SINGLE = 0x10,
	CIP_FORWARD_CLOSE = 0x4e,
	CIP_UNCONNECTED_SEND = 0x52,
	CIP_FORWARD_OPEN = 0x54,
	CIP_LARGE_FORWARD_OPEN = 0x5b,
};

enum cip_status {
	CIP_OK = 0x00,
	CIP_CONNECTION_FAILURE = 0x01,
	CIP_BAD_PATH = 0x04,
	CIP_NO_SUCH_OBJECT = 0x05,
	CIP_NO_SUCH_SERVICE = 0x08,
	CIP_BAD_VALUE = 0x09,
	CIP_LIST_FAILED = 0x0a,
	CIP_OBJECT_BUSY = 0x0c,
	CIP_READ_ONLY = 0x0e,
	CIP_NOT_PERMITTED = 0x0f,
	CIP_DEVICE_STATE = 0x10,
	CIP_REPLY_TOO_LARGE = 0x11,
	CIP_TOO_LITTLE_DATA = 0x13,
	CIP_NO_SUCH_ATTRIBUTE = 0x14,
	CIP_TOO_MUCH_DATA = 0x15,
	CIP_EMBEDDED_FAILED = 0x1e,
	CIP_BAD_PARAMETER = 0x20,
	CIP_KEY_MISMATCH = 0x25,
	CIP_PARKED = 0x100, /* not on the wire: the station has yet to answer */
};

/* The extended status of CIP_CONNECTION_FAILURE. */
enum cip_cause {
	CIP_NO_CAUSE = 0,
	CIP_DUPLICATE_OPEN = 0x0100,
	CIP_OWNERSHIP_CONFLICT = 0x0106,
	CIP_NO_SUCH_CONNECTION = 0x0107,
	CIP_NOT_READY = 0x0110,
	CIP_BAD_RPI = 0x0111,
	CIP_OUT_OF_CONNECTIONS = 0x0113,
	CIP_WRONG_PRODUCT = 0x0114,
	CIP_WRONG_DEVICE_TYPE = 0x0115,
	CIP_WRONG_REVISION = 0x0116,
	CIP_NOTHING_TO_LISTEN_TO = 0x0119,
	CIP_BAD_INHIBIT_TIME = 0x011b,
	CIP_BAD_TRANSPORT_CLASS = 0x011c,
	CIP_BAD_TRIGGER = 0x011d,
	CIP_BAD_DIRECTION = 0x011e,
	CIP_BAD_CONSUMED_TYPE = 0x0123,
	CIP_BAD_PRODUCED_TYPE = 0x0124,
	CIP_NO_REDUNDANT_OWNER = 0x0125,
	CIP_BAD_CONFIGURATION_SIZE = 0x0126,
	CIP_BAD_CONSUMED_SIZE = 0x0127,
	CIP_BAD_PRODUCED_SIZE = 0x0128,
	CIP_BAD_CONSUMED_POINT = 0x012a,
	CIP_BAD_PRODUCED_POINT = 0x012b,
	CIP_BAD_COMBINATION = 0x012f,
	CIP_NO_NULL_OPEN = 0x0132,
	CIP_BAD_MULTIPLIER = 0x0133,
	CIP_MULTICAST_SIZE = 0x0134,
	CIP_MULTICAST_VARIABLE = 0x0135,
	CIP_MULTICAST_PRIORITY = 0x0136,
	CIP_MULTICAST_TRIGGER = 0x0138,
	CIP_MULTICAST_INHIBIT_TIME = 0x0139,
	CIP_BAD_UNCONNECTED_SEND = 0x0205,
	CIP_BAD_PORT = 0x0311,
	CIP_BAD_LINK_ADDRESS = 0x0312,
	CIP_BAD_SEGMENT = 0x0315,
	CIP_MULTICAST_RPI = 0x0801,
	CIP_MULTICAST_OFF_SUBNET = 0x0813,
};

/* All zero for one that fits anything. */
struct cip_key {
	uint16_t vendor, device_type, product_code;
	uint8_t major, minor;
	bool compatible;
};

enum cip_cause cip_check_key(const struct cip_key *key, const struct identity *identity);

enum cip_segment_kind {
	SEGMENT_CLASS,
	SEGMENT_INSTANCE, /* or connection point: scanners mix the two */
	SEGMENT_ATTRIBUTE,
	SEGMENT_KEY,
	SEGMENT_PORT,
	SEGMENT_INHIBIT_TIME,
	SEGMENT_DATA,
	SEGMENT_UNKNOWN, /* or cut short */
};

struct cip_segment {
	enum cip_segment_kind kind;
	uint32_t value; /* of a port, its number; of data, its size */
	struct reader link; /* of a port, the address behind it */
	struct cip_key key;
};

struct cip_segment cip_take_segment(struct reader *path);

/* We route nowhere, but take "backplane, slot 0" for ourselves, as clients for Logix add it. */
enum cip_cause cip_check_hop(const struct cip_segment *segment);

struct cip_request {
	uint8_t service;
	struct cip_key key;
	uint32_t class, instance; /* instance 0 is the class itself */
	uint32_t attribute; /* 0 for none */
	struct reader data;
};

/* Returns false if the path is not an object's. The service is valid even then. */
bool cip_read_request(struct reader message, struct cip_request *request);

/* Whether @data has been read to its end, or to the empty route that pycomm3 appends. */
enum cip_status cip_check_end(struct reader data);

#endif
