"""Starts a service as systemd would, runs a script once it is ready, and stops it.

Usage: when_ready.py SCRIPT COMMAND...
"""
import os
import socket
import subprocess
import sys

PATH = f"/tmp/notify.{os.getpid()}"

notices = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
notices.bind(PATH)
os.chmod(PATH, 0o777)  # as systemd does: a service may have given up root by then
notices.settimeout(60)
service = subprocess.Popen(sys.argv[2:], env={**os.environ, "NOTIFY_SOCKET": PATH})
try:
    assert notices.recv(64) == b"READY=1"
    subprocess.run(sys.argv[1], shell=True, check=True)
finally:
    service.terminate()
sys.exit(service.wait(60))
