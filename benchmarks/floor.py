"""The share on time that this machine allows: bare processes, sockets and empty messages."""

import multiprocessing
import selectors
import socket
import time

SENDERS, INTERVAL_S = 10, 0.005


def send(port: int, intervals: int) -> None:
    """One byte an interval: its number. Like a handset, it skips those that are over."""
    with socket.create_connection(("127.0.0.1", port)) as link:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        epoch, interval = float(link.recv(64)), 0
        while interval < intervals:
            time.sleep(max(epoch + interval * INTERVAL_S - time.monotonic(), 0))
            interval = max(interval, int((time.monotonic() - epoch) / INTERVAL_S))
            link.send(bytes([interval % 256]))
            interval += 1


def floor(intervals: int = 2000) -> float:
    with socket.create_server(("127.0.0.1", 0)) as server, selectors.DefaultSelector() as selector:
        server.settimeout(60)
        arguments, spawn = (
            (server.getsockname()[1], intervals),
            multiprocessing.get_context("spawn"),
        )
        senders = [spawn.Process(target=send, args=arguments, daemon=True) for _ in range(SENDERS)]
        for sender in senders:
            sender.start()
        links = [server.accept()[0] for _ in senders]
        epoch, on_time = time.monotonic() + 0.25, 0
        for link in links:
            link.send(repr(epoch).encode())
            selector.register(link, selectors.EVENT_READ, link)
        while selector.get_map():
            for key, _ in selector.select():
                if numbers := key.data.recv(256):
                    now = int((time.monotonic() - epoch) / INTERVAL_S)
                    on_time += numbers[-1] == now % 256 and now < intervals
                else:
                    selector.unregister(key.data)
                    key.data.close()
        for sender in senders:
            sender.join()
    return on_time / (SENDERS * intervals)


if __name__ == "__main__":
    print(f"{floor():.4f}")
