// SPDX-License-Identifier: GPL-2.0
/*
 * libmodbus's own error recovery stays off: it sends a failed request again and again, however old
 * its values have become. Nor does it open and close the ports: it hides why a connection failed,
 * takes 9600 for a baud rate that it does not know, and would share a port with another master.
 */
#include "bridge/port.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/param.h>
#include <unistd.h>

#include "common/clock.h"

/* Modbus over Serial Line, 2.5.1.1: frames are 3.5 characters apart, and at least this. */
#define MIN_GAP_NS (1750 * NS_PER_US)

/* A request and its reply without their data, at most: function 15 or 16. */
#define RTU_FRAMING_BYTES (9 + 8)

static bool is_serial(const struct port *port)
{
	return port->config->rtu[0];
}

static uint64_t timeout_ns(const struct port *port)
{
	return port->config->timeout_ms * NS_PER_MS;
}

static uint64_t wire_ns(const struct port *port, unsigned int bytes)
{
	const struct tty_format *format = &port->config->format;
	unsigned int bits = 1 + 8 + (format->parity != TTY_PARITY_NONE) + format->stop_bits;

	return is_serial(port) ? NS_PER_S * bytes * bits / format->baud : 0;
}

void port_close(struct port *port)
{
	if (!port->modbus)
		return;
	if (is_serial(port))
		modbus_flush(port->modbus);
	close(modbus_get_socket(port->modbus));
	modbus_free(port->modbus);
	port->modbus = NULL;
}

/* Discards what arrives on a serial line until it has been quiet for @quiet_ns. */
static int await_quiet(struct port *port, uint64_t quiet_ns)
{
	const struct timespec quiet = { quiet_ns / NS_PER_S, quiet_ns % NS_PER_S };
	struct pollfd input = { .fd = modbus_get_socket(port->modbus), .events = POLLIN };
	uint64_t limit = monotonic_ns() + quiet_ns + timeout_ns(port) +
			 wire_ns(port, MODBUS_RTU_MAX_ADU_LENGTH);

	while (ppoll(&input, 1, &quiet, NULL) != 0) {
		if (input.revents & ~POLLIN || modbus_flush(port->modbus) != 0) {
			port_close(port);
			return EIO;
		}
		if (monotonic_ns() > limit)
			return ECOMM;
	}
	return 0;
}

/* Takes over @fd, and @modbus, which is NULL if there was no memory for it. */
static int adopt(struct port *port, modbus_t *modbus, int fd)
{
	if (!modbus) {
		close(fd);
		return ENOMEM;
	}
	modbus_set_socket(modbus, fd);
	port->modbus = modbus;
	return 0;
}

static int open_serial(struct port *port)
{
	const struct tty_format *format = &port->config->format;
	int fd = tty_open(port->config->rtu, format);
	modbus_t *modbus;
	int error;

	if (fd < 0)
		return -fd;
	modbus = modbus_new_rtu(port->config->rtu, format->baud, "NEO"[format->parity], 8,
				format -> stop_bits);
	error = adopt(port, modbus, fd);
	/* The port's last user may have left a request unanswered. */
	return error ? error : await_quiet(port, timeout_ns(port));
}

static int connect_socket(const struct port *port, int fd)
{
	/* Closing must discard an unsent write, or it could arrive after newer ones. */
	const struct linger discard = { .l_onoff = 1 };
	const union net_address *peer = &port->config->tcp;
	struct pollfd connected = { .fd = fd, .events = POLLOUT };
	socklen_t size = sizeof(int);
	int on = 1, error;

	if (setsockopt(fd, SOL_SOCKET, SO_LINGER, &discard, sizeof(discard)) != 0 ||
	    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on)) != 0 ||
	    (connect(fd, &peer->any, net_address_size(peer)) != 0 && errno != EINPROGRESS))
		return errno;
	if (poll(&connected, 1, port->config->timeout_ms) <= 0)
		return ETIMEDOUT;
	return getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &size) == 0 ? error : errno;
}

static int open_tcp(struct port *port)
{
	int family = port->config->tcp.any.sa_family;
	int fd = socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	int error;

	if (fd < 0)
		return errno;
	error = connect_socket(port, fd);
	if (!error)
		return adopt(port, modbus_new_tcp(NULL, 0), fd);
	close(fd);
	return error;
}

int port_prepare(struct port *port)
{
	uint64_t gap_ns = MAX(wire_ns(port, 7) / 2, MIN_GAP_NS);

	if (!port->modbus)
		return is_serial(port) ? open_serial(port) : open_tcp(port);
	if (!is_serial(port))
		return 0;
	return await_quiet(port, MAX(gap_ns, port->config->gap_ms * NS_PER_MS));
}

static bool carries_bits(const struct transfer *transfer)
{
	return transfer->function == MODBUS_FC_READ_COILS ||
	       transfer->function == MODBUS_FC_READ_DISCRETE_INPUTS ||
	       transfer->function == MODBUS_FC_WRITE_SINGLE_COIL ||
	       transfer->function == MODBUS_FC_WRITE_MULTIPLE_COILS;
}

static int transfer_bits(modbus_t *modbus, struct transfer *transfer)
{
	int address = transfer->address, count = transfer->count, result;
	uint8_t bits[MAX_CHANNELS] = { 0 };

	for (int i = 0; i < count; i++)
		bits[i] = transfer->values[i] != 0;
	switch (transfer->function) {
	case MODBUS_FC_WRITE_SINGLE_COIL:
		return modbus_write_bit(modbus, address, bits[0]);
	case MODBUS_FC_WRITE_MULTIPLE_COILS:
		return modbus_write_bits(modbus, address, count, bits);
	case MODBUS_FC_READ_COILS:
		result = modbus_read_bits(modbus, address, count, bits);
		break;
	default:
		result = modbus_read_input_bits(modbus, address, count, bits);
	}
	for (int i = 0; i < count; i++)
		transfer->values[i] = bits[i];
	return result;
}

static int transfer_registers(modbus_t *modbus, struct transfer *transfer)
{
	int address = transfer->address, count = transfer->count;

	switch (transfer->function) {
	case MODBUS_FC_WRITE_SINGLE_REGISTER:
		return modbus_write_register(modbus, address, transfer->values[0]);
	case MODBUS_FC_WRITE_MULTIPLE_REGISTERS:
		return modbus_write_registers(modbus, address, count, transfer->values);
	case MODBUS_FC_READ_HOLDING_REGISTERS:
		return modbus_read_registers(modbus, address, count, transfer->values);
	default:
		return modbus_read_input_registers(modbus, address, count, transfer->values);
	}
}

static int ask(struct port *port, struct transfer *transfer)
{
	bool bits = carries_bits(transfer);
	unsigned int bytes = bits ? howmany(transfer->count, 8) : 2 * transfer->count;
	uint64_t allowed_ns = timeout_ns(port) + wire_ns(port, RTU_FRAMING_BYTES + bytes);

	/* With no timeout for each byte, this one covers the whole reply, however it trickles. */
	modbus_set_byte_timeout(port->modbus, 0, 0);
	modbus_set_response_timeout(port->modbus, allowed_ns / NS_PER_S,
				    allowed_ns % NS_PER_S / NS_PER_US);
	modbus_set_slave(port->modbus, transfer->unit);
	return (bits ? transfer_bits : transfer_registers)(port->modbus, transfer) < 0 ? errno : 0;
}

/*
 * An RTU reply does not say which request it is for. So once a unit has failed to answer, its next
 * reply proves nothing, however much later it comes, and another may be on its way.
 */
static int judge_serial_reply(struct port *port, unsigned int unit, int error)
{
	bool answered = !error || port_exception(error);

	if (answered && !port->owes_reply[unit])
		return error;
	port->owes_reply[unit] = true;
	if (!answered && error != ETIMEDOUT && error < MODBUS_ENOBASE) {
		port_close(port);
		return error;
	}
	/* What has not been sent by now must never be. */
	modbus_flush(port->modbus);
	if (await_quiet(port, timeout_ns(port)) != 0)
		return answered ? EMBBADDATA : error;
	port->owes_reply[unit] = !answered;
	return answered ? PORT_AMBIGUOUS : error;
}

int port_transfer(struct port *port, struct transfer *transfer)
{
	int error = ask(port, transfer);

	if (is_serial(port))
		return judge_serial_reply(port, transfer->unit, error);
	/* A late reply goes with its connection. */
	if (error && !port_exception(error))
		port_close(port);
	return error;
}

const char *port_strerror(int error)
{
	if (error == ETIMEDOUT)
		return "no answer";
	if (error == ECOMM)
		return "the line does not fall quiet";
	return error < MODBUS_ENOBASE ? tty_strerror(-error) : modbus_strerror(error);
}
