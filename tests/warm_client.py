"""Have warm_python.py run a script. Usage: warm_client.py SOCKET SCRIPT [WORDS]"""

import json
import os
import socket
import sys


def run(address, command, variables, folder, streams):
    """Return the exit code. `streams` are the descriptors of input, output and messages."""
    with socket.socket(socket.AF_UNIX) as server:
        server.connect(str(address))
        socket.send_fds(server, [b" "], streams)
        request = {"command": command, "variables": variables, "folder": folder}
        server.sendall(json.dumps(request, default=str).encode())
        server.shutdown(socket.SHUT_WR)
        return int(server.recv(16))


if __name__ == "__main__":
    sys.exit(run(sys.argv[1], sys.argv[2:], dict(os.environ), os.getcwd(), [0, 1, 2]))
