"""A loopback proxy whose connections can be cut, to take a server away and bring it back."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit


class Proxy:
    def __init__(self, target: str) -> None:
        self.port = urlsplit(target).port
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self.listener.getsockname()[1]}"
        self.connections: list[socket.socket] = []
        self.is_down = False
        self.lock = threading.Lock()
        threading.Thread(target=self.serve, daemon=True).start()

    def serve(self) -> None:
        while True:
            client, _ = self.listener.accept()
            with self.lock:
                if self.is_down:
                    client.close()
                    continue
                server = socket.create_connection(("127.0.0.1", self.port))
                self.connections += [client, server]
            for ends in [(client, server), (server, client)]:
                threading.Thread(target=copy, args=ends, daemon=True).start()

    @contextmanager
    def outage(self) -> Iterator[None]:
        with self.lock:
            self.is_down = True
            for connection in self.connections:
                cut(connection)
        yield
        self.is_down = False


def copy(source: socket.socket, sink: socket.socket) -> None:
    with suppress(OSError):
        while data := source.recv(65536):
            sink.sendall(data)
    cut(sink)


def cut(connection: socket.socket) -> None:
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
