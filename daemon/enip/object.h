/* SPDX-License-Identifier: GPL-2.0 */
/* CIP objects as tables. The router knows no attribute, and a row says which profiles have it. */
#ifndef ENIP_OBJECT_H
#define ENIP_OBJECT_H

#include "daemon/enip/router.h"

/* For a row's @models. */
enum {
	NATIVE = CIP_MODEL_NATIVE,
	RIO3 = CIP_MODEL_RIO3,
	M9289 = CIP_MODEL_M9289,
	GL9089 = CIP_MODEL_GL9089,
	VENDORS = RIO3 | M9289 | GL9089,
	ALL = NATIVE | VENDORS,
	EXTENSIONS = 1 << 7, /* any profile that has them */
};

struct cip_access;

struct cip_attribute {
	uint8_t id;
	uint8_t models;
	uint8_t bytes; /* of a number */
	uint32_t argument; /* for the functions */

	/* It is either a number, or whatever @read puts in the reply. */
	uint32_t (*get)(struct cip_access *access);
	enum cip_status (*set)(struct cip_access *access, uint32_t value);
	enum cip_status (*read)(struct cip_access *access);
	/* @write is given just as much as @measure wants of the data that begins with the value. */
	size_t (*measure)(struct cip_access *access, struct reader data);
	enum cip_status (*write)(struct cip_access *access, struct reader value);
};

struct cip_service {
	uint8_t code;
	enum cip_status (*run)(struct cip_access *access, struct reader data);
};

/* A class itself, or each of its instances. Either table may be NULL, and ends with a zeroed row.
 */
struct cip_scope {
	const struct cip_attribute *attributes; /* in order; the first row that fits counts */
	uint8_t last_of_all; /* Get_Attributes_All gives those up to this; 0 if it is not offered */
	const struct cip_service *services; /* beside the Get and Set services */
};

struct cip_object {
	enum cip_class class;
	struct cip_scope of_class, of_instance;
	bool (*has_instance)(struct cip_access *access); /* NULL if it has instance 1 alone */
};

extern const struct cip_object identity_object, message_router_object, assembly_object,
	connection_manager_object, port_object, tcp_ip_object, ethernet_link_object,
	bus_manager_object, expansion_slot_object;

/* Ends with NULL. */
extern const struct cip_object *const cip_objects[];

struct cip_access {
	struct adapter *adapter;
	struct station *station;
	struct cip_exchange *exchange;
	const struct station_writer *writer;
	struct packer *reply;
	bool embedded; /* in a Multiple_Service_Packet */

	/* Of the request that is being served: */
	uint8_t service;
	size_t reply_start;
	const struct cip_scope *scope;
	uint32_t instance;
	const struct cip_attribute *attribute;

	struct station_status status;
	bool has_status;
};

/* router.c */

/* Taken when it is first needed, and again after a write. */
const struct station_status *cip_station_status(struct cip_access *access);

enum cip_status cip_status_of(enum station_result result);

/* Parks the exchange, unless the station refuses. What @request reads goes into the reply. */
enum cip_status cip_submit(struct cip_access *access, const struct station_request *request);

/* Returns true, with its @status, if this is the step that was parked. */
bool cip_resume(struct cip_access *access, enum cip_status *status);

/* Adds a word of extended status. It must come before the reply's data. */
void cip_put_extended(struct cip_access *access, uint16_t word);

enum cip_status cip_serve_multiple(struct cip_access *access, struct reader data);

/* attributes.c */

/* The Get and Set services. Returns CIP_NO_SUCH_SERVICE for any other. */
enum cip_status cip_serve_attributes(struct cip_access *access, const struct cip_request *request);

/* Puts the values of the scope's attributes up to @last, of the profiles in @models. */
void cip_read_all(struct cip_access *access, unsigned int models, uint8_t last);

uint32_t cip_get_constant(struct cip_access *access);
#define CIP_CONSTANT(size, value) .bytes = (size), .get = cip_get_constant, .argument = (value)

/* One that a manual calls both settable and fixed: it takes only the value that it has. */
enum cip_status cip_set_fixed(struct cip_access *access, uint32_t value);
#define CIP_FIXED(size, value) CIP_CONSTANT(size, value), .set = cip_set_fixed

uint32_t cip_get_setting(struct cip_access *access);
enum cip_status cip_set_setting(struct cip_access *access, uint32_t value);
#define CIP_SETTING(size, setting)                                                                 \
	.bytes = (size), .get = cip_get_setting, .set = cip_set_setting, .argument = (setting)

/* Whether @data is just @size bytes long. */
static inline enum cip_status cip_check_size(struct reader data, size_t size)
{
	if (data.left == size)
		return CIP_OK;
	return data.left < size ? CIP_TOO_LITTLE_DATA : CIP_TOO_MUCH_DATA;
}

#endif
