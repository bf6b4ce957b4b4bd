// SPDX-License-Identifier: GPL-2.0
/* The Port, TCP/IP Interface and Ethernet Link objects. */
#include "daemon/enip/encap.h"
#include "daemon/enip/io.h"
#include "daemon/enip/object.h"

#include <arpa/inet.h>

#define PORT_TYPE_TCP_IP 4
#define PORT_NUMBER 2
#define PORT_SEGMENT_WITH_TEXT 0x10

enum address_status {
	STATUS_UNCONFIGURED,
	STATUS_CONFIGURED,
	STATUS_FROM_SWITCH,
};

#define CAPABLE_AS_IN_MANUALS 0x06
#define CAPABLE_OF_BOOTP_DHCP_SETTING_AND_SWITCH 0x35

enum control {
	CONTROL_STORED,
	CONTROL_BOOTP,
	CONTROL_DHCP,
};

#define CONFIGURATION_NUMBER_BYTES 20

#define LINK_UP 0x01
#define LINK_FULL_DUPLEX 0x02
#define LINK_NEGOTIATED (3 << 2) /* 0 is for while it is under way */
#define LINK_FORCED (4 << 2)

/* The station's interface; or, if that is not ours to set, another that the request came in by. */
static struct network_status interface_of(struct cip_access *access)
{
	const struct network_status *network = cip_station_status(access)->network;
	uint32_t local = access->exchange->origin.local;
	const struct host_address *asked = host_address_find(&network->host, local);
	struct network_status other = { .link = true, .address = local };

	if (network->managed || !asked || asked->index == network->index)
		return *network;
	other.mask = asked->mask;
	memcpy(other.mac, asked->mac, sizeof(other.mac));
	return other;
}

/* The path to instance 1 of the class @argument, behind its size in words. */
static enum cip_status read_link_path(struct cip_access *access)
{
	const uint8_t path[] = { 2, 0, 0x20, (uint8_t)access->attribute->argument, 0x24, 1 };

	put_bytes(access->reply, path, sizeof(path));
	return CIP_OK;
}

/* The list begins with an entry for instance 0. */
static enum cip_status read_ports(struct cip_access *access)
{
	put32(access->reply, 0);
	put16(access->reply, PORT_TYPE_TCP_IP);
	put16(access->reply, PORT_NUMBER);
	return CIP_OK;
}

static enum cip_status read_node_address(struct cip_access *access)
{
	uint32_t address = htonl(interface_of(access).address);
	char text[INET_ADDRSTRLEN];

	inet_ntop(AF_INET, &address, text, sizeof(text));
	put8(access->reply, PORT_SEGMENT_WITH_TEXT | PORT_NUMBER);
	put_short_string(access->reply, text);
	put_zeroes(access->reply, strlen(text) % 2);
	return CIP_OK;
}

static const struct cip_attribute port_class[] = {
	{ 1, ALL, CIP_CONSTANT(2, 1) }, /* revision */
	{ 2, ALL, CIP_CONSTANT(2, 1) }, /* highest instance */
	{ 3, ALL, CIP_CONSTANT(2, 1) }, /* instances */
	{ 8, ALL, CIP_CONSTANT(2, 1) }, /* the one that the request came in by */
	{ 9, ALL, .read = read_ports }, { 0 },
};

static const struct cip_attribute port_attributes[] = {
	{ 1, ALL, CIP_CONSTANT(2, PORT_TYPE_TCP_IP) },
	{ 2, ALL, CIP_CONSTANT(2, PORT_NUMBER) },
	{ 3, ALL, .read = read_link_path, .argument = CIP_TCP_IP },
	{ 4, ALL, CIP_CONSTANT(1, 0) }, /* an empty name */
	{ 7, ALL, .read = read_node_address },
	{ 0 },
};

const struct cip_object port_object = {
	.class = CIP_PORT,
	.of_class = { port_class, .last_of_all = 9 },
	.of_instance = { port_attributes, .last_of_all = 7 },
};

/* @argument is the status of an address from the DIP switch. */
static uint32_t get_address_status(struct cip_access *access)
{
	struct network_status network = interface_of(access);

	if (!network.address)
		return STATUS_UNCONFIGURED;
	return network.source == ADDRESS_SWITCHED ? access->attribute->argument : STATUS_CONFIGURED;
}

static uint32_t get_capability(struct cip_access *access)
{
	return interface_of(access).managed ? CAPABLE_OF_BOOTP_DHCP_SETTING_AND_SWITCH : 0;
}

static uint32_t get_control(struct cip_access *access)
{
	if (!station_setting(access->station, SETTING_IP_DYNAMIC) &&
	    !(cip_station_status(access)->switches & SWITCH_DYNAMIC))
		return CONTROL_STORED;
	return station_setting(access->station, SETTING_IP_METHOD) == IP_METHOD_DHCP ?
		       CONTROL_DHCP :
		       CONTROL_BOOTP;
}

/* The station resolves no names, so the bit for DNS is refused with the reserved values. */
static enum cip_status plan_control(uint32_t control, struct setting_values *changes)
{
	if (control > CONTROL_DHCP)
		return CIP_BAD_VALUE;
	setting_give(changes, SETTING_IP_DYNAMIC, control != CONTROL_STORED);
	if (control != CONTROL_STORED)
		setting_give(changes, SETTING_IP_METHOD,
			     control == CONTROL_DHCP ? IP_METHOD_DHCP : IP_METHOD_BOOTP);
	return CIP_OK;
}

static enum cip_status set_control(struct cip_access *access, uint32_t value)
{
	struct station_request request = { .kind = STATION_SET };

	return plan_control(value, &request.changes) ?: cip_submit(access, &request);
}

static enum cip_status read_configuration(struct cip_access *access)
{
	struct network_status network = interface_of(access);

	put32(access->reply, network.address);
	put32(access->reply, network.mask);
	put32(access->reply, network.gateway);
	put_zeroes(access->reply, 4 + 4 + 2); /* no name servers, and an empty domain */
	return CIP_OK;
}

static size_t measure_configuration(struct cip_access *access, struct reader data)
{
	size_t length;

	(void)access;
	take_part(&data, CONFIGURATION_NUMBER_BYTES);
	length = take16(&data);
	return CONFIGURATION_NUMBER_BYTES + 2 + length + length % 2;
}

static enum cip_status store_configuration(struct cip_access *access, struct reader value,
					   struct station_request *request)
{
	setting_give(&request->changes, SETTING_IP_ADDRESS, take32(&value));
	setting_give(&request->changes, SETTING_IP_MASK, take32(&value));
	setting_give(&request->changes, SETTING_IP_GATEWAY, take32(&value));
	/* Name servers and a domain would be acknowledged and lost. */
	while (value.left) {
		if (take8(&value))
			return CIP_BAD_VALUE;
	}
	return io_summarize(access->adapter->io).count ? CIP_DEVICE_STATE :
							 cip_submit(access, request);
}

static enum cip_status write_configuration(struct cip_access *access, struct reader value)
{
	struct station_request request = { .kind = STATION_SET };

	return store_configuration(access, value, &request);
}

/* Attributes 3 and 5, as one change. An empty host name may follow. */
static enum cip_status set_all(struct cip_access *access, struct reader data)
{
	struct station_request request = { .kind = STATION_SET };
	uint32_t control = take32(&data);
	struct reader configuration = take_part(&data, measure_configuration(access, data));
	struct reader address = configuration;
	enum cip_status status;

	if (cip_resume(access, &status))
		return status;
	status = cip_check_end(data) ?: plan_control(control, &request.changes);
	if (status)
		return status;
	/* With a server to ask, tools leave the address at 0. */
	if (control != CONTROL_STORED && !take32(&address))
		return cip_submit(access, &request);
	return store_configuration(access, configuration, &request);
}

static uint32_t get_ttl(struct cip_access *access)
{
	return access->adapter->config->multicast_ttl;
}

static enum cip_status read_multicast(struct cip_access *access)
{
	struct network_status network = interface_of(access);

	put16(access->reply, 0); /* the groups follow from the address */
	put16(access->reply, ENCAP_GROUP_COUNT);
	put32(access->reply, encap_first_group(network.address, network.mask));
	return CIP_OK;
}

static const struct cip_attribute tcp_ip_class[] = {
	{ 1, ALL, CIP_CONSTANT(2, 1) }, /* revision */
	{ 2, ALL, CIP_CONSTANT(2, 1) }, /* highest instance */
	{ 3, ALL, CIP_CONSTANT(2, 1) }, /* instances */
	{ 0 },
};

static const struct cip_attribute tcp_ip_attributes[] = {
	{ 1, GL9089, 4, .get = get_address_status, .argument = STATUS_CONFIGURED },
	{ 1, ALL, 4, .get = get_address_status, .argument = STATUS_FROM_SWITCH },
	{ 2, VENDORS, CIP_CONSTANT(4, CAPABLE_AS_IN_MANUALS) },
	{ 2, NATIVE, 4, .get = get_capability },
	{ 3, ALL, 4, .get = get_control, .set = set_control },
	{ 4, ALL, .read = read_link_path, .argument = CIP_ETHERNET_LINK },
	{ 5, ALL, .read = read_configuration, .measure = measure_configuration,
	  .write = write_configuration },
	{ 6, ALL, CIP_CONSTANT(2, 0) }, /* an empty host name */
	{ 8, ALL, 1, .get = get_ttl },
	{ 9, ALL, .read = read_multicast },
	{ 13, ALL, CIP_SETTING(2, SETTING_INACTIVITY_TIMEOUT_S) },
	{ 0 },
};

static const struct cip_service tcp_ip_services[] = { { CIP_SET_ALL, set_all }, { 0 } };

const struct cip_object tcp_ip_object = {
	.class = CIP_TCP_IP,
	.of_class = { tcp_ip_class, .last_of_all = 3 },
	.of_instance = { tcp_ip_attributes, .last_of_all = 6, .services = tcp_ip_services },
};

/* @argument stands for a speed that is not known. */
static uint32_t get_speed(struct cip_access *access)
{
	return interface_of(access).speed_mbps ?: access->attribute->argument;
}

static uint32_t get_link_flags(struct cip_access *access)
{
	struct network_status network = interface_of(access);

	if (!network.link)
		return 0;
	return LINK_UP | (network.full_duplex ? LINK_FULL_DUPLEX : 0) |
	       (network.negotiates ? LINK_NEGOTIATED : LINK_FORCED);
}

static enum cip_status read_mac(struct cip_access *access)
{
	struct network_status network = interface_of(access);

	put_bytes(access->reply, network.mac, sizeof(network.mac));
	return CIP_OK;
}

static const struct cip_attribute link_class[] = {
	{ 1, ALL, CIP_CONSTANT(2, 2) }, /* revision */
	{ 2, ALL, CIP_CONSTANT(2, 1) }, /* highest instance */
	{ 3, ALL, CIP_CONSTANT(2, 1) }, /* instances */
	{ 0 },
};

static const struct cip_attribute link_attributes[] = {
	{ 1, GL9089, 4, .get = get_speed, .argument = UINT16_MAX },
	{ 1, RIO3, 4, .get = get_speed, .argument = UINT32_MAX },
	{ 1, ALL, 4, .get = get_speed },
	{ 2, ALL, 4, .get = get_link_flags },
	{ 3, ALL, .read = read_mac },
	{ 0 },
};

const struct cip_object ethernet_link_object = {
	.class = CIP_ETHERNET_LINK,
	.of_class = { link_class, .last_of_all = 3 },
	.of_instance = { link_attributes, .last_of_all = 3 },
};
