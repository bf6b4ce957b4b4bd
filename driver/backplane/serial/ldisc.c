// SPDX-License-Identifier: GPL-2.0
/* The serial backplane as a line discipline; see <linux/iorail_serial.h>. */
#include <linux/capability.h>
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/slab.h>
#include <linux/tty.h>
#include <linux/uaccess.h>

#include "compat.h"
#include "serial.h"

/* We take all that comes. */
#define IORAIL_RECEIVE_ROOM	65536

struct iorail_ldisc {
	struct mutex attach_lock;	/* held while @chain is started */
	struct iorail_chain chain;
};

static struct iorail_line *iorail_ldisc_line(struct tty_struct *tty)
{
	struct iorail_ldisc *ldisc = tty->disc_data;

	return &ldisc->chain.line;
}

static int iorail_ldisc_write(void *port, const u8 *characters, size_t count)
{
	struct tty_struct *tty = port;

	set_bit(TTY_DO_WRITE_WAKEUP, &tty->flags);
	return tty->ops->write(tty, characters, count);
}

static void iorail_ldisc_flush(void *port)
{
	tty_driver_flush_buffer(port);
}

static const struct iorail_serial_ops iorail_ldisc_port_ops = {
	.write = iorail_ldisc_write,
	.flush = iorail_ldisc_flush,
};

/* Characters with a framing error are left to the CRC. */
static void iorail_ldisc_receive(struct tty_struct *tty, const u8 *characters,
				 const iorail_tty_flag_t *flags, iorail_tty_count_t count)
{
	iorail_line_receive(iorail_ldisc_line(tty), characters, count);
}

static void iorail_ldisc_wakeup(struct tty_struct *tty)
{
	iorail_line_writable(iorail_ldisc_line(tty));
}

static int iorail_ldisc_attach(struct tty_struct *tty, struct iorail_serial_attach __user *user)
{
	struct iorail_ldisc *ldisc = tty->disc_data;
	struct iorail_serial_attach attach;
	int err = -EEXIST;

	if (!capable(CAP_SYS_ADMIN))
		return -EPERM;
	/* Writing first, so that a bad address is found before there is a rail. */
	if (copy_from_user(&attach, user, sizeof(attach)) || put_user(attach.number, &user->number))
		return -EFAULT;

	if (mutex_lock_interruptible(&ldisc->attach_lock))
		return -ERESTARTSYS;
	/* No parent: a UART that is unbound deletes the tty's device before it hangs up. */
	if (!ldisc->chain.rail)
		err = iorail_chain_start(&ldisc->chain, NULL, &attach.rack, tty_get_baud_rate(tty),
					 &attach.timing);
	mutex_unlock(&ldisc->attach_lock);

	return err ?: put_user(iorail_number(ldisc->chain.rail), &user->number);
}

static int iorail_ldisc_ioctl(struct tty_struct *tty, unsigned int command, unsigned long argument)
{
	if (command == IORAIL_SERIAL_ATTACH)
		return iorail_ldisc_attach(tty, (void __user *)argument);
	return tty_mode_ioctl(tty, command, argument);
}

/* There is nothing to read, but the holder wants to hear of a hangup. */
static __poll_t iorail_ldisc_poll(struct tty_struct *tty, struct file *file, poll_table *wait)
{
	poll_wait(file, &tty->read_wait, wait);
	return tty_hung_up_p(file) || test_bit(TTY_OTHER_CLOSED, &tty->flags) ? EPOLLHUP : 0;
}

static int iorail_ldisc_open(struct tty_struct *tty)
{
	struct iorail_ldisc *ldisc;

	if (!capable(CAP_SYS_ADMIN))
		return -EPERM;
	if (!tty->ops->write)
		return -EOPNOTSUPP;

	ldisc = kvzalloc(sizeof(*ldisc), GFP_KERNEL);
	if (!ldisc)
		return -ENOMEM;
	mutex_init(&ldisc->attach_lock);
	iorail_chain_init(&ldisc->chain, &iorail_ldisc_port_ops, tty, tty_name(tty));

	tty->disc_data = ldisc;
	tty->receive_room = IORAIL_RECEIVE_ROOM;
	return 0;
}

/* The tty core has shut out every other call by now, so the last frames get no answer. */
static void iorail_ldisc_close(struct tty_struct *tty)
{
	struct iorail_ldisc *ldisc = tty->disc_data;

	iorail_chain_stop(&ldisc->chain);
	clear_bit(TTY_DO_WRITE_WAKEUP, &tty->flags);
	tty->disc_data = NULL;
	mutex_destroy(&ldisc->attach_lock);
	kvfree(ldisc);
}

static struct tty_ldisc_ops iorail_ldisc_ops = {
	.owner = THIS_MODULE,
	.num = IORAIL_SERIAL_LDISC,
	.name = "iorail",
	.open = iorail_ldisc_open,
	.close = iorail_ldisc_close,
	.ioctl = iorail_ldisc_ioctl,
	.poll = iorail_ldisc_poll,
	.receive_buf = iorail_ldisc_receive,
	.write_wakeup = iorail_ldisc_wakeup,
};

int iorail_ldisc_register(void)
{
	return tty_register_ldisc(&iorail_ldisc_ops);
}

void iorail_ldisc_unregister(void)
{
	tty_unregister_ldisc(&iorail_ldisc_ops);
}

MODULE_ALIAS_LDISC(IORAIL_SERIAL_LDISC);
