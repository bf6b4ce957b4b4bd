/* SPDX-License-Identifier: GPL-2.0 */
/* All that the engine takes from its host: types, errnos, memory functions and barriers. */
#ifndef IORAIL_ENGINE_PORT_H
#define IORAIL_ENGINE_PORT_H

#ifdef __KERNEL__

#include <asm/barrier.h>
#include <asm/byteorder.h>
#include <linux/bitops.h>
#include <linux/compiler.h>
#include <linux/errno.h>
#include <linux/math64.h>
#include <linux/string.h>
#include <linux/types.h>

/* Pairs with the reader's barriers; see struct iorail_image. */
#define iorail_write_barrier()		smp_wmb()
#define iorail_store(place, value)	WRITE_ONCE(place, value)
#define iorail_divide(a, b)		div64_u64(a, b)
#define iorail_lowest_bit(bits)		((unsigned int)__ffs64(bits))
#define iorail_from_le64(bits)		le64_to_cpu(bits)

#else

#include <endian.h>
#include <errno.h>
#include <linux/types.h>
#include <stdbool.h>
#include <stddef.h>
#include <string.h>

typedef __u8 u8;
typedef __u16 u16;
typedef __u32 u32;
typedef __u64 u64;

#define iorail_write_barrier()		__atomic_thread_fence(__ATOMIC_RELEASE)
#define iorail_store(place, value)	__atomic_store_n(&(place), value, __ATOMIC_RELAXED)
#define iorail_divide(a, b)		((a) / (b))
#define iorail_lowest_bit(bits)		((unsigned int)__builtin_ctzll(bits))
#define iorail_from_le64(bits)		le64toh(bits)

#endif

#endif
