"""A TCP relay on loopback that makes a server seem far away."""

import contextlib
import queue
import socket
import socketserver
import threading
import time


def carry(source, target, delay):
    """Passes each piece on `delay` seconds after it came, however many are under way."""
    under_way = queue.SimpleQueue()

    def deliver():
        with contextlib.suppress(OSError):
            for due, piece in iter(under_way.get, None):
                time.sleep(max(0, due - time.monotonic()))
                if piece:
                    target.sendall(piece)
                else:
                    target.shutdown(socket.SHUT_WR)

    delivery = threading.Thread(target=deliver, daemon=True)
    delivery.start()
    with contextlib.suppress(OSError):
        while piece := source.recv(1 << 16):
            under_way.put((time.monotonic() + delay, piece))
    under_way.put((time.monotonic() + delay, b""))
    under_way.put(None)
    delivery.join()


class Handler(socketserver.BaseRequestHandler):
    def handle(self):
        round_trip = self.server.round_trip
        time.sleep(round_trip)  # The handshake.
        with socket.create_connection(("127.0.0.1", self.server.upstream)) as upstream:
            for end in (self.request, upstream):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            arguments = [upstream, self.request, round_trip / 2]
            back = threading.Thread(target=carry, args=arguments, daemon=True)
            back.start()
            carry(self.request, upstream, round_trip / 2)
            back.join()


class DelayingRelay(socketserver.ThreadingTCPServer):
    """Relays its `port` to the port `upstream`, and adds `round_trip` seconds."""

    daemon_threads = True
    request_queue_size = socket.SOMAXCONN

    def __init__(self, upstream, round_trip):
        super().__init__(("127.0.0.1", 0), Handler)
        self.upstream, self.round_trip, self.port = upstream, round_trip, self.server_address[1]
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
