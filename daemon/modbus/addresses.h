/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Where the packed images begin, as wire addresses. Bit n of an image is at bit address base + n,
 * and is also bit n % 16 of register base + n / 16.
 */
#ifndef MODBUS_ADDRESSES_H
#define MODBUS_ADDRESSES_H

#define MODBUS_INPUT_REGISTER_BASE 0x0000
#define MODBUS_OUTPUT_REGISTER_BASE 0x0800
#define MODBUS_INPUT_BIT_BASE 0x0000 /* discrete inputs */
#define MODBUS_OUTPUT_BIT_BASE 0x1000 /* coils */

#endif
