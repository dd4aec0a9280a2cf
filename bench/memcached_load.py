"""Starts memcached on a socket in a scratch folder, loads it with memcslap, and stops it."""

import getpass
import os
import subprocess
import sys
import tempfile
import time

with tempfile.TemporaryDirectory() as folder:
    socket = os.path.join(folder, "socket")
    command = ["memcached", "-u", getpass.getuser(), "-s", socket, "-t", "2"]
    with subprocess.Popen(command) as server:
        try:
            while not os.path.exists(socket):
                if server.poll() is not None:
                    sys.exit("memcached did not start")
                time.sleep(0.001)
            subprocess.run(["memcslap", f"--servers={socket}", "--concurrency=2", "--test=set",
                            "--execute-number=10000"], check=True)
        finally:
            server.kill()
