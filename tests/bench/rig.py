"""What the benchmark runs on: mounted daemons, and readings of their processes."""
import contextlib
import glob
import os
import subprocess
import sys
import tempfile
import time

BUILD = os.path.abspath(sys.argv[1])


def read(path):
    with open(path) as file:
        return file.read().strip()


def write(path, text):
    with open(path, "w") as file:
        file.write(text)


def key(path, name):
    return dict(line.split("=", 1) for line in read(path).splitlines())[name]


def wait_until(condition, patience=30):
    deadline = time.monotonic() + patience
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.01)
    return condition()


@contextlib.contextmanager
def running(command, **options):
    process = subprocess.Popen(command, **options)
    try:
        yield process
    finally:
        process.terminate()
        process.wait()


@contextlib.contextmanager
def mounted(command, point, **options):
    """Runs a daemon until the block ends. Yields its mount point and its pid."""
    with running(command, stderr=subprocess.DEVNULL, **options) as process:
        if not wait_until(lambda: os.path.ismount(point)):
            sys.exit(f"cannot mount: {command}")
        os.statvfs(point)
        try:
            yield point, process.pid
        finally:
            subprocess.run(["fusermount3", "-uzq", point], check=False)


@contextlib.contextmanager
def boardfs(keys="", model="dio4806", boards=1):
    """Simulated boards in one process; yields the last of them, and the worker's pid."""
    with tempfile.TemporaryDirectory() as folder:
        sections = [f"[b{n}]\nmount = b{n}\nmodel = {model}\nbus = sim\n" + keys.replace("[.", f"[b{n}.")
                    for n in range(boards)]
        write(f"{folder}/ini", "[boardfs]\nstate_dir = state\n" + "\n".join(sections))
        with mounted([f"{BUILD}/boardfs", "mount", "-f", f"{folder}/ini"], f"{folder}/b{boards - 1}") as (point, _):
            yield point, int(key(f"{point}/info", "worker"))


@contextlib.contextmanager
def null_fs(*flags):
    with tempfile.TemporaryDirectory() as point, mounted([f"{BUILD}/tests/bench/null_fs", point, *flags], point) as mount:
        yield mount


@contextlib.contextmanager
def owfs():
    """Yields one line of a fake DS2408, read afresh each time."""
    libraries = glob.glob(f"{BUILD}/owfs/usr/lib/*")
    env = dict(os.environ, LD_LIBRARY_PATH=":".join(libraries))
    with tempfile.TemporaryDirectory() as point:
        with mounted([f"{BUILD}/owfs/usr/libexec/owfs/owfs", "--fake=29", "--foreground", "-m", point], point, env=env) as (_, pid):
            yield glob.glob(f"{point}/uncached/29.*")[0] + "/PIO.0", pid


def stopwatch(*arguments):
    """Each subject's (median, 99th percentile) in microseconds."""
    output = subprocess.check_output([f"{BUILD}/tests/bench/stopwatch", *map(str, arguments)], text=True)
    return [tuple(map(float, line.split())) for line in output.splitlines()]


@contextlib.contextmanager
def facing(*daemons):
    """Puts the daemons on the last core and their clients on the first.

    Left alone, the scheduler keeps some pairs on one core and others on two, which changes a
    round trip by more than any difference between the daemons.
    """
    cores = os.sched_getaffinity(0)
    for pid in daemons:
        for thread in os.listdir(f"/proc/{pid}/task"):
            os.sched_setaffinity(int(thread), {max(cores)})
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def status(pid, name):
    return int(dict(line.split(":") for line in read(f"/proc/{pid}/status").splitlines())[name].split()[0])


def processes(board):
    """The keeper and its children."""
    keeper = key(f"{board}/info", "pid")
    return [keeper, *read(f"/proc/{keeper}/task/{keeper}/children").split()]


def wake_ups(pid):
    return sum(int(read(path).split()[2]) for path in glob.glob(f"/proc/{pid}/task/*/schedstat"))


def cpu_seconds(pid):
    """Of the threads that are alive, to the nanosecond."""
    return sum(int(read(path).split()[0]) for path in glob.glob(f"/proc/{pid}/task/*/schedstat")) / 1e9
