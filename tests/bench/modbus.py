"""Modbus modules, served by tests/mount/modbus_peer.py on a paced pty and on the loopback address."""
import contextlib
import ctypes
import os
import pathlib
import random
import statistics
import subprocess
import sys
import tempfile
import time

from rig import BUILD, cpu_seconds, key, mounted, null_fs, read, running, status, stopwatch, wait_until, write

PEER = pathlib.Path(__file__).resolve().parents[1] / "mount/modbus_peer.py"
BAUD = 9600
CHARACTER = 10 / BAUD
GAP = 3.5 * CHARACTER
# Eight bits are asked for in 8 characters and come in 6.
TRANSACTION = (8 + 6) * CHARACTER + 2 * GAP
POLLED = "inputs = 0-7\noutputs = 0-7\nirq/enable = port0\n"


@contextlib.contextmanager
def modules(mode, count, keys):
    """Yields the folder of the peer, in which module N is mounted at mN, and the worker's pid."""
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder, \
            running([sys.executable, PEER, mode, folder, *([str(BAUD)] if mode == "rtu" else [])]):
        wait_until(lambda: os.path.exists(f"{folder}/{'tty' if mode == 'rtu' else 'port'}"))
        where = f"device = {folder}/tty" if mode == "rtu" else f"host = 127.0.0.1:{read(f'{folder}/port')}"
        write(f"{folder}/ini", "[boardfs]\nstate_dir = state\n" + "".join(
            f"[m{n}]\nmount = m{n}\nmodel = modbus\nbus = modbus-{mode}\n{where}\nunit = {n}\n{keys}\n"
            for n in range(1, count + 1)))
        with mounted([f"{BUILD}/boardfs", "mount", "-f", f"{folder}/ini"], f"{folder}/m{count}") as (point, _):
            try:
                yield folder, int(key(f"{point}/info", "worker"))
            except (OSError, subprocess.CalledProcessError):
                print(read(f"{point}/last_error"), read(f"{point}/info"), sep="\n", file=sys.stderr)
                raise


def requests(folder, since):
    """The time and the frame of each request that the peer has had."""
    rows = (line.split() for line in read(f"{folder}/requests").splitlines())
    return [(float(row[0]), row[2]) for row in rows if len(row) == 3 and float(row[0]) >= since]


def cycle(folder, seconds):
    """The mean time from one poll of the first module's inputs to the next."""
    start = time.monotonic()
    time.sleep(seconds)
    times = [at for at, frame in requests(folder, start) if frame.startswith("0102")]
    return (times[-1] - times[0]) / (len(times) - 1)


def write_waits(folder):
    """How long each write takes to reach the wire, and how many transactions are on it meanwhile."""
    waits, others = [], []
    for n in range(40):
        time.sleep(random.uniform(0.03, 0.06))
        fd = os.open(f"{folder}/m{n % 8 + 1}/port1/bit0", os.O_WRONLY)
        start = time.monotonic()
        os.write(fd, b"%d\n" % (n // 8 % 2))
        os.close(fd)
        seen = requests(folder, start - (TRANSACTION - GAP))
        sent = next(at for at, frame in seen if at > start and frame[2:4] == "05")
        waits.append(sent - start)
        others.append(sum(at < sent for at, _ in seen))
    return waits, others


def serial_line():
    with modules("rtu", 8, POLLED) as (folder, _):
        needed = 8 * 2 * TRANSACTION
        healthy = cycle(folder, 4)
        yield ("Modbus: a poll of 8 modules at 9600 baud",
               f"{healthy * 1e3:.0f} ms; its frames and gaps need {needed * 1e3:.0f} ({healthy / needed:.2f}x)",
               healthy <= 1.15 * needed)
        waits, others = write_waits(folder)
        yield ("Modbus: a write's wait on that line",
               f"{statistics.median(waits) * 1e3:.1f} ms, longest {max(waits) * 1e3:.1f}; other transactions: {max(others)} at most",
               max(others) <= 1)
        write(f"{folder}/orders.new", "dead 8\n")
        os.rename(f"{folder}/orders.new", f"{folder}/orders")
        wait_until(lambda: read(f"{folder}/m8/health") == "missing")
        degraded = cycle(folder, 8)
        yield ("Modbus: that poll with one module dead", f"{degraded * 1e3:.0f} ms ({degraded / healthy:.2f}x)",
               degraded <= 1.25 * healthy)


def shell_loop(command, count):
    start = time.monotonic()
    subprocess.run(["sh", "-ec", f"i=0; while [ $i -lt {count} ]; do {command}; i=$((i + 1)); done"], check=True)
    return (time.monotonic() - start) / count * 1e6


def bare_call(port):
    """The median time of modbus_write_bit(), in microseconds."""
    library = ctypes.CDLL("libmodbus.so.5")
    library.modbus_new_tcp.restype = ctypes.c_void_p
    context = ctypes.c_void_p(library.modbus_new_tcp(b"127.0.0.1", port))
    assert library.modbus_connect(context) == 0
    times = []
    for n in range(5000):
        start = time.perf_counter()
        written = library.modbus_write_bit(context, 100, n % 2)
        times.append(time.perf_counter() - start)
        assert written == 1
    library.modbus_close(context)
    library.modbus_free(context)
    return statistics.median(times) * 1e6


def tcp():
    with modules("tcp", 1, "outputs = 0-7") as (folder, _), null_fs("separate") as (null, _):
        port, bit = int(read(f"{folder}/port")), f"{folder}/m1/port0/bit0"
        ours = shell_loop(f"echo $((i % 2)) >{bit}", 2000)
        theirs = shell_loop(f"mbpoll -1 -0 -t 0 -r 100 -p {port} 127.0.0.1 $((i % 2)) >/dev/null", 50)
        yield ("Modbus: an `echo` loop over TCP", f"{ours:.0f} µs; `mbpoll` {theirs:.0f} ({theirs / ours:.0f}x)", theirs >= 10 * ours)
        (ours, _), (limit, _) = stopwatch("write", 5000, bit, f"{null}/value")
        bare = bare_call(port)
        yield ("Modbus: one write over TCP",
               f"{ours:.1f} µs; libmodbus {bare:.1f} and the limit {limit:.1f} ({ours / (bare + limit):.2f}x)",
               ours <= 1.5 * (bare + limit))


def load(count):
    with modules("tcp", count, POLLED) as (_, pid):
        start, used = time.monotonic(), cpu_seconds(pid)
        time.sleep(3)
        return (cpu_seconds(pid) - used) / (time.monotonic() - start), status(pid, "VmRSS")


def scaling():
    (few_cpu, few_memory), (cpu, memory) = load(4), load(40)
    yield ("Modbus: 4 and 40 polled modules", f"{few_cpu:.2%} and {cpu:.2%} of a core; {few_memory} and {memory} KiB",
           cpu <= 10 * few_cpu and memory <= 10 * few_memory)


def measure():
    """Yields the rows of the report."""
    for part in serial_line, tcp, scaling:
        yield from part()
