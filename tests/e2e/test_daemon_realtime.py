# SPDX-License-Identifier: GPL-2.0
"""[realtime]: what each thread gets. What takes a right runs in the guest, where we are root."""

import os
import re
import socket
import threading
import time
from pathlib import Path

import pytest

from harness import program, wait_for
from harness.modbus import OUTPUTS, frame
from harness.process import run

CPUS = os.sched_getaffinity(0)
CPU, ABSENT_CPU = max(CPUS), 1023
ORDINARY, BATCH = (os.SCHED_OTHER, 0, CPUS), (os.SCHED_BATCH, 0, CPUS)
STACK_KIB = 8 * 1024
# Root drops its capabilities, so that the limits count for it too.
UNPRIVILEGED = ["setpriv", "--bounding-set=-sys_nice,-ipc_lock"] if os.getuid() == 0 else []
WITHOUT_RIGHTS = ["prlimit", "--rtprio=0", "--memlock=65536", *UNPRIVILEGED]
LIKE_THE_DROP_IN = ["prlimit", "--rtprio=49", "--memlock=unlimited", *UNPRIVILEGED]

REFUSALS = [
    ("priority = 50", "priority: expected a whole number from 0 to 49"),
    ("priority = 1\nbusy_poll = on", "would starve its CPU .* remove busy_poll or priority"),
    (f"cpu = {ABSENT_CPU}", f"cpu: cannot run on CPU {ABSENT_CPU}: it is absent"),
    (f"cpu = {CPU}\npriority = 7", "priority: cannot take 7: .*ulimit -r 7.*realtime.conf"),
    (f"cpu = {CPU}\nlock_memory = on", "lock_memory: .* limited to 64 KiB.*realtime.conf"),
]


def scheduling(thread):
    return (os.sched_getscheduler(thread) & ~os.SCHED_RESET_ON_FORK,
            os.sched_getparam(thread).sched_priority, os.sched_getaffinity(thread))


def loop_of(station):
    """The scheduling of its main thread, after checking that all the others are ordinary."""
    pid = station.process.pid
    others = [scheduling(int(name)) for name in os.listdir(f"/proc/{pid}/task") if int(name) != pid]
    assert others and [other for other in others if other not in (ORDINARY, BATCH)] == []
    return scheduling(pid)


def kib(station, field):
    status = Path(f"/proc/{station.process.pid}/status").read_text()
    return int(re.search(rf"^{field}:\s+(\d+) kB", status, re.M)[1])


def with_realtime(station, lines):
    """Its file with these lines in place of [realtime], which comes last."""
    return f"{station.config.read_text().partition('[realtime]')[0]}[realtime]\n{lines}\n"


@pytest.mark.socket_only
def test_only_the_loop_is_pinned_and_a_reload_disturbs_no_client(serve):
    _, station = serve("do16")
    client = station.connect()
    client.write(OUTPUTS, 0x1234)
    assert loop_of(station) == ORDINARY and kib(station, "VmLck") == 0
    for lines, cpus in [(f"cpu = {CPU}", {CPU}), (f"cpu = {min(CPUS)}", {min(CPUS)}), ("", CPUS)]:
        assert station.reload(with_realtime(station, lines))
        assert loop_of(station) == (os.SCHED_OTHER, 0, cpus)
        assert client.read(OUTPUTS) == [0x1234]


@pytest.mark.socket_only
def test_threads_that_a_pinned_loop_starts_are_not_pinned(serve):
    _, station = serve("do16", sections={"realtime": {"cpu": CPU}})
    assert loop_of(station) == (os.SCHED_OTHER, 0, {CPU})
    assert station.reload(station.config.read_text() + "[http]\nhosts = a\n")
    assert loop_of(station) == (os.SCHED_OTHER, 0, {CPU})


@pytest.mark.socket_only
@pytest.mark.parametrize("lines, cause", REFUSALS)
def test_what_cannot_be_applied_refuses_a_reload_whole_and_ends_a_start(serve, lines, cause):
    _, station = serve("do16", prefix=WITHOUT_RIGHTS)
    client = station.connect()
    assert not station.reload(with_realtime(station, f"{lines}\n[enip]\nlisten = 127.0.0.1:0"))
    assert re.search(cause, station.log) and list(station.addresses) == ["modbus/tcp"]
    assert loop_of(station) == ORDINARY and client.read(OUTPUTS) == [0]

    result = run(*WITHOUT_RIGHTS, program("ioraild"), "--config", station.config)
    assert result.returncode == 1 and re.fullmatch(f"ioraild: .*{cause}.*\n", result.stderr)


@pytest.mark.socket_only
def test_a_reload_that_fails_late_takes_the_pinning_back(serve):
    sim, station = serve("do16")
    lines = f"cpu = {CPU}\n[http]\nsocket = {sim.control}"
    assert not station.reload(with_realtime(station, lines))
    assert "listening there already" in station.log and loop_of(station) == ORDINARY


@pytest.mark.socket_only
@pytest.mark.parametrize("cpu, status", [(CPU, 0), (ABSENT_CPU, 1)])
def test_check_judges_the_cpu_but_not_the_rights_of_its_caller(workdir, cpu, status):
    config = workdir / "station.ini"
    config.write_text(f"[realtime]\ncpu = {cpu}\npriority = 49\nlock_memory = on\n")
    result = run(*WITHOUT_RIGHTS, program("ioraild"), "--check", "--config", config)
    assert (result.returncode, "cannot run on CPU" in result.stderr) == (status, bool(status))


def wait_until_awake(station, least, most):
    """For a share of the time that the loop ran or waited for a CPU, which no other load lowers."""
    def awake_ns():
        return sum(map(int, Path(f"/proc/{station.process.pid}/schedstat").read_text().split()[:2]))

    began, before = time.monotonic_ns(), awake_ns()

    def is_within():
        passed = time.monotonic_ns() - began
        return passed > 3e8 and least <= (awake_ns() - before) / passed <= most

    wait_for(is_within, f"a loop that is awake for {least} to {most} of the time")


@pytest.mark.socket_only
def test_a_loop_that_polls_never_sleeps_and_still_serves(serve):
    sim, station = serve("do16", sections={"realtime": {"busy_poll": "on"}})
    wait_until_awake(station, 0.7, 2)
    station.connect().write(OUTPUTS, 0x0FC5)
    assert sim.get(1) == "c50f"
    assert station.reload(with_realtime(station, ""))
    wait_until_awake(station, 0, 0.3)


def wait_for_priority(station, priority):
    """An emulated loop may be busy enough to give it up for a while."""
    wait_for(lambda: loop_of(station) == (os.SCHED_FIFO, priority, {CPU}), "the loop's priority")


@pytest.mark.kernel_only
def test_the_limits_of_the_drop_in_are_enough_and_only_the_loop_is_real_time(serve_http):
    _, station, web = serve_http("do16", prefix=LIKE_THE_DROP_IN, sections={
        "realtime": {"priority": 49, "cpu": CPU, "lock_memory": "on"}})
    wait_for_priority(station, 49)
    # Stacks are not filled, and the login's hash has been given back.
    assert kib(station, "VmLck") > kib(station, "VmRSS")
    assert kib(station, "RssAnon") < STACK_KIB
    maps = Path(f"/proc/{station.process.pid}/smaps").read_text()
    code = re.findall(r" r-xp [^\n]* /.*?^Size: +(\d+).*?^Rss: +(\d+)", maps, re.M | re.S)
    assert code and all(size == resident for size, resident in code)

    station.config.write_text(station.config.read_text().replace("[station]",
                                                                 "[station]\nread_only = on"))
    assert station.reload(with_realtime(station, f"priority = 10\ncpu = {CPU}"))
    wait_for_priority(station, 10)
    assert "restarting the station" in station.log and kib(station, "VmLck") == 0
    assert station.reload(with_realtime(station, "lock_memory = on"))
    assert loop_of(station) == ORDINARY and kib(station, "VmLck") > 0


@pytest.mark.kernel_only
def test_a_flooded_loop_gives_up_its_priority_until_the_flood_ends(serve):
    _, station = serve("do16", sections={"realtime": {"priority": 49, "cpu": CPU}})
    wait_for_priority(station, 49)
    requests = frame("03 0800 0001") * 10000

    def keep(step):
        try:
            while step() != b"":
                continue
        except OSError:
            return

    with socket.create_connection(station.address) as flood:
        threads = [threading.Thread(target=keep, args=[step], daemon=True)
                   for step in (lambda: flood.sendall(requests), lambda: flood.recv(1 << 20))]
        station.after(lambda: [thread.start() for thread in threads], "gives up its priority")
        wait_for(lambda: loop_of(station) == (os.SCHED_OTHER, 0, {CPU}), "an ordinary loop")
        flood.shutdown(socket.SHUT_RDWR)
        for thread in threads:
            thread.join()
    wait_for_priority(station, 49)


@pytest.mark.kernel_only
def test_the_cycle_ranks_above_the_loop_and_takes_chrt_and_taskset(serve):
    sim, station = serve("do16")
    thread = int(run("pgrep", "-x", Path(sim.rail).name).stdout)
    assert scheduling(thread) == (os.SCHED_FIFO, 50, CPUS)
    run("chrt", "--fifo", "--pid", 80, thread)
    run("taskset", "--cpu-list", "--pid", CPU, thread)
    station.connect().write(OUTPUTS, 0x0FC5)
    assert sim.get(1) == "c50f" and scheduling(thread) == (os.SCHED_FIFO, 80, {CPU})
