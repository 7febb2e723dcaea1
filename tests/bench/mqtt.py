"""boardfs-mqtt: the time from an edge to a subscriber, and many bridges over a restart of their broker."""
import contextlib
import getpass
import os
import pathlib
import socket
import subprocess
import sys
import tempfile
import time

from rig import BUILD, boardfs, read, running, status, stopwatch, wait_until, write

ROOT = pathlib.Path(__file__).resolve().parents[2]
sys.path.append(str(ROOT / "tests/mqtt"))
from retained import retained

BRIDGES, LINES = 50, 48


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextlib.contextmanager
def broker(port):
    with tempfile.TemporaryDirectory() as folder, open(f"{folder}/log", "w") as log:
        write(f"{folder}/conf", f"listener {port} 127.0.0.1\nallow_anonymous true\nuser {getpass.getuser()}\nset_tcp_nodelay true\n")
        with running([ROOT / "build/mosquitto", "-c", f"{folder}/conf"], stderr=log):
            if not wait_until(lambda: " running" in read(log.name)):
                sys.exit(f"cannot start the broker: {read(log.name)}")
            yield


def bridge(port, prefix, board):
    write(f"{board}.ini", f"[broker]\nhost = 127.0.0.1\nport = {port}\nprefix = {prefix}\n[b0]\nmount = {board}\n")
    return running([f"{BUILD}/boardfs-mqtt", f"{board}.ini"], stderr=subprocess.DEVNULL)


def latency():
    """The (median, 99th percentile) of an edge and of a bare publish, and the median of an event's read."""
    keys = "[.lines.door]\nline = port0/bit0\nedge = both\n"
    port = free_port()
    with boardfs(keys) as (board, _):
        (event, _), = stopwatch("wake", 2000, f"{board}/sim/port0/bit0:{board}/irq/events")
    with broker(port), boardfs("sim/port0/value = 0\n" + keys) as (board, _), bridge(port, "rig", board):
        output = subprocess.check_output([f"{BUILD}/tests/bench/mqtt_stopwatch", str(port), f"{board}/sim/port0/bit0",
                                          "rig/b0/lines/door"], text=True)
    return *(tuple(map(float, line.split())) for line in output.splitlines()), event


def wrong_topics(port, boards):
    """How many topics differ from the files. Returns a function, so that the files are read only once."""
    expected = [{f"rig{n}/status": "online", f"rig{n}/b0/health": "ok",
                 **{f"rig{n}/b0/lines/n{line}": read(f"{board}/lines/n{line}") for line in range(LINES)}}
                for n, board in enumerate(boards)]
    return lambda: sum(len(topics.items() - retained(port, f"rig{n}/#").items()) for n, topics in enumerate(expected))


def fleet():
    """The wrong topics after the restart, the seconds until there were none, and the largest bridge's own KiB."""
    keys = "".join(f"[.lines.n{n}]\nline = port{n // 8}/bit{n % 8}\ninitial = off\n" for n in range(LINES))
    port = free_port()
    with contextlib.ExitStack() as stack:
        last, _ = stack.enter_context(boardfs(keys, boards=BRIDGES))
        boards = [f"{os.path.dirname(last)}/b{n}" for n in range(BRIDGES)]

        def set_ports(mask):
            for n, board in enumerate(boards):
                write(f"{board}/ports", " ".join(str((37 * n + 11 * i) % 256 ^ mask) for i in range(LINES // 8)))
            return wrong_topics(port, boards)

        with broker(port):
            bridges = [stack.enter_context(bridge(port, f"rig{n}", board)) for n, board in enumerate(boards)]
            wrong = set_ports(0)
            assert wait_until(lambda: not wrong())
        wrong = set_ports(255)
        with broker(port):
            start = time.monotonic()
            wait_until(lambda: not wrong())
            took = time.monotonic() - start
            return wrong(), took, max(status(process.pid, "RssAnon") for process in bridges)


def measure(report):
    ours, bare, event = latency()
    report("an edge to an MQTT subscriber",
           f"{ours[0]:.1f} µs, p99 {ours[1]:.0f}; a bare publish {bare[0]:.1f} and an event's read {event:.1f} "
           f"({ours[0] / (bare[0] + event):.2f}x)", ours[0] <= 2 * (bare[0] + event))
    wrong, took, memory = fleet()
    report(f"{BRIDGES} MQTT bridges of {LINES} lines, after a restart of the broker",
           f"{wrong} topics wrong after {took:.1f} s; at most {memory} KiB each", not wrong)
