/* SPDX-License-Identifier: GPL-2.0 */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM iorail

#if !defined(IORAIL_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define IORAIL_TRACE_H

#include <linux/tracepoint.h>

#include "engine/backplane.h"

TRACE_EVENT(iorail_cycle,
	TP_PROTO(unsigned int rail, const struct iorail_frame *frame, u64 deadline, u64 end),
	TP_ARGS(rail, frame, deadline, end),
	TP_STRUCT__entry(
		__field(unsigned int, rail)
		__field(u64, cycle)
		__field(u64, driven)
		__field(u64, answered)
		__field(s64, late_ns)
		__field(u64, work_ns)
	),
	TP_fast_assign(
		__entry->rail = rail;
		__entry->cycle = frame->cycle;
		__entry->driven = frame->drive;
		__entry->answered = frame->answered;
		__entry->late_ns = frame->time_ns - deadline;
		__entry->work_ns = end - frame->time_ns;
	),
	TP_printk("rail=%u cycle=%llu driven=0x%llx answered=0x%llx late_ns=%lld work_ns=%llu",
		  __entry->rail, __entry->cycle, __entry->driven, __entry->answered,
		  __entry->late_ns, __entry->work_ns)
);

TRACE_EVENT(iorail_data,
	TP_PROTO(unsigned int rail, const struct iorail_frame *frame, unsigned int slot,
		 unsigned int output_size, unsigned int input_size),
	TP_ARGS(rail, frame, slot, output_size, input_size),
	TP_STRUCT__entry(
		__field(unsigned int, rail)
		__field(unsigned int, slot)
		__field(u64, cycle)
		__dynamic_array(u8, outputs, output_size)
		__dynamic_array(u8, inputs, input_size)
	),
	TP_fast_assign(
		__entry->rail = rail;
		__entry->slot = slot;
		__entry->cycle = frame->cycle;
		memcpy(__get_dynamic_array(outputs), frame->outputs[slot], output_size);
		memcpy(__get_dynamic_array(inputs), frame->inputs[slot], input_size);
	),
	TP_printk("rail=%u cycle=%llu slot=%u outputs=%s inputs=%s",
		  __entry->rail, __entry->cycle, __entry->slot,
		  __print_hex_str(__get_dynamic_array(outputs), __get_dynamic_array_len(outputs)),
		  __print_hex_str(__get_dynamic_array(inputs), __get_dynamic_array_len(inputs)))
);

TRACE_EVENT(iorail_event,
	TP_PROTO(unsigned int rail, const struct iorail_event *event),
	TP_ARGS(rail, event),
	TP_STRUCT__entry(
		__field(unsigned int, rail)
		__field(unsigned int, slot)
		__field(u32, kind)
		__field(u64, cycle)
		__field(u64, value)
		__field(u64, changed)
	),
	TP_fast_assign(
		__entry->rail = rail;
		__entry->slot = event->slot;
		__entry->kind = event->kind;
		__entry->cycle = event->cycle;
		__entry->value = event->value;
		__entry->changed = event->changed;
	),
	TP_printk("rail=%u cycle=%llu slot=%u kind=%s value=0x%llx changed=0x%llx",
		  __entry->rail, __entry->cycle, __entry->slot,
		  __print_symbolic(__entry->kind,
				   { IORAIL_EVENT_TOPOLOGY, "topology" },
				   { IORAIL_EVENT_FAULT, "fault" },
				   { IORAIL_EVENT_DIAGNOSTICS, "diagnostics" },
				   { IORAIL_EVENT_CLAIM, "claim" },
				   { IORAIL_EVENT_ROLE, "role" },
				   { IORAIL_EVENT_LIVE, "live" }),
		  __entry->value, __entry->changed)
);

TRACE_EVENT(iorail_commit,
	TP_PROTO(unsigned int rail, const struct iorail_commit *commit, int result),
	TP_ARGS(rail, commit, result),
	TP_STRUCT__entry(
		__field(unsigned int, rail)
		__field(int, result)
		__field(u64, slots)
		__field(u64, cycle)
	),
	TP_fast_assign(
		__entry->rail = rail;
		__entry->result = result;
		__entry->slots = commit->slots;
		__entry->cycle = result ? 0 : commit->cycle;
	),
	TP_printk("rail=%u cycle=%llu slots=0x%llx result=%d",
		  __entry->rail, __entry->cycle, __entry->slots, __entry->result)
);

TRACE_EVENT(iorail_service,
	TP_PROTO(unsigned int rail, const struct iorail_service *request, int result),
	TP_ARGS(rail, request, result),
	TP_STRUCT__entry(
		__field(unsigned int, rail)
		__field(u32, slot)
		__field(u32, code)
		__field(u32, offset)
		__field(u32, length)
		__field(int, result)
	),
	TP_fast_assign(
		__entry->rail = rail;
		__entry->slot = request->slot;
		__entry->code = request->code;
		__entry->offset = request->offset;
		__entry->length = request->length;
		__entry->result = result;
	),
	TP_printk("rail=%u slot=%u code=0x%x offset=%u length=%u result=%d",
		  __entry->rail, __entry->slot, __entry->code, __entry->offset, __entry->length,
		  __entry->result)
);

#endif

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#undef TRACE_INCLUDE_FILE
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
