"""Python without the seconds that it takes to import our libraries: a server has them loaded, and forks for each call.

    python warm.py SOCKET                  is the server
    python warm.py SOCKET ARGUMENTS ...    does what `python ARGUMENTS ...` would, for a script or with -m

Tests of what a command imports, or of how it takes a signal, need a process of their own instead.
"""

import json
import os
import runpy
import socket
import socketserver
import sys
import threading
import traceback
from importlib import import_module

LOADED = "study.stages", "study.outperformance", "study.dvc.project", "report.files", "methods.anchored.steering.ppo"


def call(address, arguments):
    """Hands our streams, folder and environment to a fork of the server, and returns its exit status."""
    with socket.socket(socket.AF_UNIX) as server:
        server.connect(address)
        socket.send_fds(server, [b"."], [0, 1, 2])
        server.sendall(json.dumps([arguments, os.getcwd(), dict(os.environ)]).encode() + b"\n")
        return int(server.recv(16) or 1)


class Fork(socketserver.BaseRequestHandler):
    def handle(self):
        for number, stream in enumerate(socket.recv_fds(self.request, 1, 3)[1]):
            os.dup2(stream, number)
        sys.stdout = open(1, "w", closefd=False)  # noqa: SIM115 - the old one remembers the server's kind of stream
        arguments, folder, environment = json.loads(self.request.makefile().readline())
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(environment)
        threading.Thread(target=self.end_with_the_caller, daemon=True).start()
        status = run(arguments)
        sys.stdout.flush()
        sys.stderr.flush()
        self.request.sendall(str(status).encode())

    def end_with_the_caller(self):
        self.request.recv(1)
        os._exit(1)


def run(arguments):
    is_module = arguments[0] == "-m"
    sys.argv = arguments[is_module:]
    try:
        (runpy.run_module if is_module else runpy.run_path)(sys.argv[0], run_name="__main__")
    except SystemExit as ended:
        if isinstance(ended.code, int | None):
            return ended.code or 0
        print(ended.code, file=sys.stderr)
        return 1
    except BaseException:  # noqa: BLE001 - shown as Python would
        traceback.print_exc()
        return 1
    return 0


class Server(socketserver.ForkingMixIn, socketserver.UnixStreamServer):
    pass


def serve(address):
    with Server(address, Fork) as server:  # calls wait in its queue meanwhile
        for name in LOADED:
            import_module(f"indextrack.{name}")
        import_module("torch._dynamo")  # which every optimiser loads
        import_module("cases").backtest("adaptive")  # which loads the compiled code
        server.serve_forever()


if __name__ == "__main__":
    sys.exit(call(sys.argv[1], sys.argv[2:]) if sys.argv[2:] else serve(sys.argv[1]))
