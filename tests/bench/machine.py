"""A fast encoder, a train of pulses on a busy machine, and a rule between two boards."""
import contextlib
import os
import statistics
import subprocess
import time

from interlock import LOOPS
from rig import BUILD, boardfs, cpu_seconds, read, running, wait_until, write

EDGE_RATE, SECONDS = 20000, 10
PULSES, PERIOD_US, BUSY = 10000, 500, 16
TRIPS = 500


def encoder():
    """The edges that were sent, their rate, those counted, those missed, and the share of a core that the worker took."""
    keys = "sim/port0/value = 0\n[.lines.a]\nline = GPIO0\n[.lines.b]\nline = GPIO1\n[.meters.m]\nencoder = a b\npersist = no\n"
    with boardfs(keys, "gpiochip") as (board, worker), open(f"{board}/sim/port0/value", "wb", buffering=0) as pins:
        start, used, sent = time.monotonic(), cpu_seconds(worker), 0
        while sent < EDGE_RATE * SECONDS:
            pins.write(5 * b"1\n3\n2\n0\n")
            sent += 20
            time.sleep(max(start + sent / EDGE_RATE - time.monotonic(), 0))
        took = time.monotonic() - start
        return (sent, sent / took, int(read(f"{board}/meters/m/total")), int(read(f"{board}/meters/m/missed")),
                (cpu_seconds(worker) - used) / took)


def train():
    """The pulses that a counter saw at the pin, and the time from the first edge to the last, against its due."""
    keys = ("port1/pull = down\nsim/wires = port1/bit0 counter0/input\ncounter0/clock = external\ncounter0/total = 0\n"
            "event_buffer = 4MiB\n[.lines.step]\nline = port1/bit0\ninitial = off\nedge = both\n")
    with contextlib.ExitStack() as stack:
        board, _ = stack.enter_context(boardfs(keys))
        for _ in range(BUSY):
            stack.enter_context(running(["sh", "-c", "while :; do :; done"]))
        before = int(read(f"{board}/counter0/total"))
        write(f"{board}/lines/step", f"on {PERIOD_US // 2}us every {PERIOD_US}us {PULSES} times")
        subprocess.run([f"{BUILD}/boardfs", "wait", "-t", "60s", f"{board}/lines/step", "idle"], check=True)
        records = subprocess.check_output(["tail", "-n", str(2 * PULSES), f"{board}/irq/events"], text=True).splitlines()
        first, last = (float(record.split()[1].split("=")[1]) for record in (records[0], records[-1]))
        return int(read(f"{board}/counter0/total")) - before, (last - first) / ((PULSES - 0.5) * PERIOD_US / 1e6)


def falls(board, name):
    """When the line's pin went low, in microseconds of the calendar. This stops the board's clock."""
    write(f"{board}/sim/clock", "manual")
    code, found = None, []
    for row in read(f"{board}/sim/pins.vcd").splitlines():
        if row.startswith("$var") and row.split()[4].endswith(f"_{name}"):
            code = row.split()[3]
        elif row[0] == "#":
            now = int(row[1:])
        elif row == f"0{code}":
            found.append(now)
    end = int(read(f"{board}/sim/time").replace(".", ""))
    return [end - now + moment for moment in found[-TRIPS:]]


def reaction(shell=None):
    """The median time in microseconds from one board's input to the other's output: by a rule, or by a shell's loop."""
    keys = ("[.lines.door]\nline = port0/bit0\n" + ("edge = falling\n" if shell else "") +
            "[.lines.up]\nline = port1/bit0\ninitial = off\n" + ("" if shell else "requires = b0.door\n"))
    with contextlib.ExitStack() as stack:
        board, _ = stack.enter_context(boardfs(keys, boards=2))
        other = f"{os.path.dirname(board)}/b0"
        if shell:
            stack.enter_context(running(shell, cwd=board, stderr=subprocess.DEVNULL))
        for _ in range(TRIPS):
            write(f"{other}/sim/port0/bit0", "1")
            write(f"{board}/lines/up", "on")
            time.sleep(0.001)
            write(f"{other}/sim/port0/bit0", "0")
            time.sleep(0.002)
            assert wait_until(lambda: read(f"{board}/lines/up") == "0")
        return statistics.median(off - lost for lost, off in zip(falls(other, "door"), falls(board, "up")))


def measure(report):
    sent, rate, counted, missed, share = encoder()
    report(f"an encoder at {EDGE_RATE:,} edges/s for {SECONDS} s",
           f"{sent - counted} counts lost, {missed} missed, at {rate:,.0f}/s; {share:.0%} of a core",
           counted == sent and not missed and rate >= 0.99 * EDGE_RATE)
    made, ratio = train()
    report(f"{PULSES:,} pulses at 2 kHz beside {BUSY} busy processes", f"{made:,} made, in {ratio:.3f} times their time",
           made == PULSES and abs(ratio - 1) <= 0.02)
    rule = reaction()
    loop = min(reaction([*shell, "-c", loop.replace("irq/events", "../b0/irq/events")])
               for shell in (["busybox", "sh"], ["bash"]) for loop in LOOPS)
    report("a rule between two boards", f"{rule:.0f} µs; the quickest shell loop {loop:.0f}", 5 * rule <= loop)
