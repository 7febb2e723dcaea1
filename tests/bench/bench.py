"""Measures boardfs against its targets; docs/development/benchmark.md gives the method.

Usage: bench.py BUILD_DIR [PART...]
"""
import contextlib
import os
import subprocess
import sys
import tempfile
import time

import interlock
import lateness
import machine
import modbus as modules
import mqtt as bridges
import pause
from rig import (boardfs, cpu_seconds, facing, key, null_fs, owfs, processes, read, running, status, stopwatch, wait_until,
                 wake_ups, write)

OUTPUTS = "port1/direction = out\n"
EVENTS = "irq/enable = port0\n"
verdicts = []


def report(work, figures, met=None):
    print(f"| {work} | {figures} | {'' if met is None else 'met' if met else '**missed**'} |", flush=True)
    if met is not None:
        verdicts.append(met)


def operations():
    with boardfs(OUTPUTS) as (board, a), null_fs() as (null, b), null_fs("separate") as (separate, c), \
            owfs() as (pio, d), facing(a, b, c, d):
        for kind, name in ("pread", "pread"), ("read", "open-read-close"), ("write", "open-write-close"):
            times = stopwatch(kind, 20000, f"{board}/port1/bit3", f"{null}/value", pio, f"{separate}/value")
            ours, limit, theirs, same_requests = (median for median, _ in times)
            if kind == "write":
                report(f"{name}, against one request less", f"limit {limit:.1f} µs ({ours / limit:.2f}x)")
                limit = same_requests
            report(name, f"{ours:.1f} µs; limit {limit:.1f} ({ours / limit:.2f}x); OWFS {theirs:.1f}",
                   ours <= 1.10 * limit and ours < theirs)


def wake():
    with boardfs(EVENTS) as (board, a), null_fs() as (null, b), facing(a, b):
        ours, limit = stopwatch("wake", 5000, f"{board}/sim/port0/bit0:{board}/irq/events", f"{null}/value:{null}/events")
    report("interrupt to a blocked reader",
           f"{ours[0]:.1f} µs, p99 {ours[1]:.0f}; limit {limit[0]:.1f}, p99 {limit[1]:.0f} ({ours[0] / limit[0]:.2f}x)",
           ours[0] <= 1.25 * limit[0])


def rules():
    ours, script = interlock.compare()
    report("an input's edge to an output going off", f"{ours:.1f} µs; the quickest shell loop {script:.1f} ({script / ours:.1f}x)",
           script >= 5 * ours)


def meters():
    machine.measure(report)


def mqtt():
    bridges.measure(report)


def pattern():
    count = 2000000
    with boardfs(OUTPUTS) as (board, _), tempfile.NamedTemporaryFile("w") as file:
        file.write("".join(f"{n % 256}\n" for n in range(count)))
        file.flush()
        single = 1e6 / stopwatch("write", 20000, f"{board}/port1/value")[0][0]
        before, start = int(key(f"{board}/info", "accesses")), time.monotonic()
        subprocess.run(["sh", "-c", 'cat "$1" | cat >"$2"', "-", file.name, f"{board}/port1/value"], check=True)
        piped = count / (time.monotonic() - start)
        assert int(key(f"{board}/info", "accesses")) - before == count
    report("piped pattern", f"{piped:,.0f} updates/s; one `>` each {single:,.0f} ({piped / single:.0f}x)", piped >= 50 * single)


def raise_events(board, rate, seconds):
    """Toggles an input at a steady rate: each write has the edges that are due. Returns the rate achieved."""
    fd = os.open(f"{board}/sim/port0/bit0", os.O_WRONLY)
    start = time.monotonic()
    edges = b"0\n1\n" * (rate * seconds // 2)
    sent = 0
    while sent < rate * seconds:
        time.sleep(max(0, start + (sent + max(1, rate // 1000)) / rate - time.monotonic()))
        due = min(sent + 1000, max(sent + 1, int((time.monotonic() - start) * rate)))
        sent += os.write(fd, edges[2 * sent:2 * due]) // 2
    os.close(fd)
    return rate * seconds / max(seconds, time.monotonic() - start)


def blocked_readers(stack, board, outputs):
    cats = [stack.enter_context(running(["cat", f"{board}/irq/events"], stdout=output)) for output in outputs]
    wait_until(lambda: all("request_wait" in read(f"/proc/{cat.pid}/wchan") for cat in cats))


def deliver(readers, rate, seconds):
    total = rate * seconds
    with contextlib.ExitStack() as stack:
        board, _ = stack.enter_context(boardfs(EVENTS))
        files = [stack.enter_context(tempfile.NamedTemporaryFile(dir="/dev/shm")) for _ in range(readers)]
        blocked_readers(stack, board, files)
        achieved = raise_events(board, rate, seconds)
        wait_until(lambda: all(b"seq=%d " % total in os.pread(file.fileno(), 200, max(0, os.path.getsize(file.name) - 200))
                               for file in files))
        lost = sum(total - read(file.name).count("source=port0") for file in files)
    report(f"{rate:,} events/s for {seconds} s to {readers} `cat`", f"{achieved:,.0f}/s raised, {lost} lost",
           not lost and achieved >= 0.99 * rate)


def events():
    deliver(1, 100000, 10)
    deliver(256, 1000, 10)


def footprint():
    def own_memory():
        return [status(pid, "RssAnon") + status(pid, "RssShmem") for pid in pids]

    with boardfs(OUTPUTS + "counter0/frequency = 1kHz") as (board, worker), owfs() as (pio, theirs):
        pids = processes(board)
        stopwatch("read", 1000, f"{board}/port1/bit3", pio)
        time.sleep(0.5)
        before = sum(map(wake_ups, pids))
        time.sleep(3)
        woken = sum(map(wake_ups, pids)) - before
        report(f"idle for 3 s, all {len(pids)} processes", f"{woken} wake-ups", not woken)
        report("memory that is not library pages", f"{sum(own_memory())} KiB; OWFS {status(theirs, 'RssAnon')}")
        write(f"{board}/irq/enable", "port0")
        raise_events(board, 20000, 1)
        full = own_memory()
        report("the same, the default event buffer full", f"{' + '.join(map(str, full))} = {sum(full)} KiB",
               sum(full) * 1024 <= 2e6)
        report("the worker, with library pages", f"{status(worker, 'VmRSS')} KiB; OWFS {status(theirs, 'VmRSS')}")


def compare_sizes(what, sizes, start):
    with contextlib.ExitStack() as stack:
        mounts = [start(stack, size) for size in sizes]
        with facing(*(pid for _, pid in mounts)):
            times = [median for median, _ in stopwatch("write", 10000, *(path for path, _ in mounts))]
        memory = [status(pid, "VmRSS") for _, pid in mounts]
    report(f"{sizes[0]} and {sizes[1]} {what}", f"{times[0]:.1f} and {times[1]:.1f} µs a write; {memory[0]} and {memory[1]} KiB",
           times[1] <= 1.15 * times[0] and memory[1] <= 10 * memory[0])


def scaling():
    def boards(stack, count):
        board, pid = stack.enter_context(boardfs(OUTPUTS, boards=count))
        return f"{board}/port1/bit3", pid

    def readers(stack, count):
        board, pid = stack.enter_context(boardfs(OUTPUTS + EVENTS))
        blocked_readers(stack, board, [subprocess.DEVNULL] * count)
        return f"{board}/port1/bit3", pid

    def lines(stack, count):
        sections = "".join(f"[.lines.n{n}]\nline = port{n // 8}/bit{n % 8}\ninitial = off\n" for n in range(count))
        board, pid = stack.enter_context(boardfs(sections))
        return f"{board}/lines/n{count - 1}", pid

    compare_sizes("boards", (6, 60), boards)
    compare_sizes("blocked readers", (50, 500), readers)
    compare_sizes("named lines", (4, 40), lines)


def count_cells(path):
    """All the cells of a CSV but its header and its times, and the empty ones among them."""
    cells = empty = 0
    with open(path) as file:
        next(file)
        for row in file:
            values = row.rstrip("\n").split(",")[1:]
            cells += len(values)
            empty += values.count("")
    return cells, empty


def run_capture(rate, seconds, dma):
    """Returns the share captured, the samples lost, the share of a core, and a port read's 99th percentile."""
    keys = f"ain_range = +-5V\ndma = {dma}\nadc/channels = 0-3\nadc/rate = {rate}\nsim/ain0 = sine 50Hz 2V"
    rows = rate * seconds // 4
    with boardfs(keys, "diamond-mm") as (board, pid), tempfile.NamedTemporaryFile(dir="/dev/shm") as file:
        with open(f"{board}/adc/stream") as stream:
            start, used = time.monotonic(), cpu_seconds(pid)
            head = subprocess.Popen(["head", "-n", str(rows + 1)], stdin=stream, stdout=file)
            port = stopwatch("poll", seconds * 180, f"{board}/port0/value")[0][1] if rate == 100000 else None
            head.wait()
            cpu = (cpu_seconds(pid) - used) / (time.monotonic() - start)
            reported = int(read(f"{board}/adc/lost"))
            assert key(f"{board}/info", "capture") == ("polled" if dma == "none" else "dma")
        cells, empty = count_cells(file.name)
    assert cells == 4 * rows and reported >= empty
    return 1 - empty / cells, reported, cpu, port


def capture_at(rate, seconds):
    captured, _, cpu, port = run_capture(rate, seconds, "none")
    figures = f"{captured:.2%} captured, {cpu:.1%} of a core"
    if port:
        report(f"polled capture at {rate:,}/s for {seconds} s", f"{figures}; port read p99 {port:.0f} µs",
               captured >= 0.99 and port < 1000)
    else:
        report(f"polled capture at {rate:,}/s", figures)


def capture():
    capture_at(100, 4)
    capture_at(10000, 4)
    capture_at(100000, 10)
    at_all, in_time = stopwatch("spin")[0]
    report("a loop that only reads the clock", f"runs in {at_all:.2%} of 10 µs periods, and in the last 2 µs of {in_time:.2%}")


def dma():
    """Only where everything is pinned to one core, which a busy loop then shares."""
    if len(os.sched_getaffinity(0)) > 1:
        return
    with running(["sh", "-c", "while :; do :; done"]):
        captured, lost, cpu, port = run_capture(100000, 60, "3")
        report("DMA capture at 100,000/s for 60 s, beside a busy loop",
               f"{captured:.2%} captured, {lost} lost, {cpu:.1%} of the core", not lost and cpu <= 0.15)
        with null_fs() as (null, _):
            limit = stopwatch("poll", 2000, f"{null}/value")[0][1]
        report("a port read meanwhile", f"p99 {port:.0f} µs; limit {limit:.0f}", port < 1000)
        captured, _, cpu, port = run_capture(100000, 10, "none")
        report("the same, polled, for 10 s", f"{captured:.2%} captured, {cpu:.1%} of the core; port read p99 {port:.0f} µs")


def handover():
    for name, (median, longest) in pause.measure().items():
        report(f"the pause that {name} causes", f"{median:.1f} ms; longest {longest:.1f}", median <= 20)


def deadlines():
    priority, pulse, watchdog, timer = lateness.measure()
    for name, late in ("a pulse's end", pulse), ("the watchdog", watchdog):
        report(f"{name} beside {lateness.BUSY} busy processes, priority {priority}",
               f"p99 {late} µs late; a real-time timer {timer:.0f}", late <= max(2 * timer, 200))


def modbus():
    for row in modules.measure():
        report(*row)


PARTS = {part.__name__: part for part in (operations, wake, rules, meters, pattern, events, footprint, handover, deadlines, scaling, mqtt, modbus, capture, dma)}

cores = sorted(os.sched_getaffinity(0))
for title, allowed in ("Two cores", cores[:2]), ("Pinned to one core", cores[:1]):
    os.sched_setaffinity(0, allowed)
    print(f"\n### {title}\n\n| Work | Measured | Target |\n|---|---|---|")
    for name in sys.argv[2:] or PARTS:
        PARTS[name]()
print(f"\n{verdicts.count(True)} targets met, {verdicts.count(False)} missed")
