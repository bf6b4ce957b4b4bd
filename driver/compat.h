/* SPDX-License-Identifier: GPL-2.0 */
/* The differences between the kernels that the driver builds on, from 6.1. */
#ifndef IORAIL_COMPAT_H
#define IORAIL_COMPAT_H

#include <linux/eventfd.h>
#include <linux/mm.h>
#include <linux/version.h>

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 2, 0)
#define iorail_gpiolib_reads(node)		(!is_software_node(node))
#else
#define iorail_gpiolib_reads(node)		true
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 3, 0)
#define iorail_vm_flags_clear(vma, flags)	((vma)->vm_flags &= ~(flags))
#define iorail_uevent_const
#else
#define iorail_vm_flags_clear(vma, flags)	vm_flags_clear(vma, flags)
#define iorail_uevent_const			const
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 6, 0)
#define iorail_tty_flag_t			char
#define iorail_tty_count_t			int
#else
#define iorail_tty_flag_t			u8
#define iorail_tty_count_t			size_t
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 7, 0)
#define iorail_gpio_controller(desc)		(gpiod_to_chip(desc)->parent)
#else
#define iorail_gpio_controller(desc)	(gpio_device_to_device(gpiod_to_gpio_device(desc))->parent)
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 8, 0)
#define iorail_serdev_count_t			int
#elif LINUX_VERSION_CODE < KERNEL_VERSION(6, 9, 0)
#define iorail_serdev_count_t			ssize_t
#else
#define iorail_serdev_count_t			size_t
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 8, 0)
#define iorail_eventfd_signal(context)		eventfd_signal(context, 1)
#else
#define iorail_eventfd_signal(context)		eventfd_signal(context)
#endif

#endif
