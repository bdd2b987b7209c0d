"""Thirty running RTS-79 desks on loopback: the server's load, and an order's round trip.

Needs Linux, for the server's CPU time, and the `test` extra.

    python benchmarks/room.py [dc] [ac]

The AC desks also ask for their next outages every 2 s, as a browser does while units ramp.
"""

import asyncio
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
import numpy as np
from websockets.asyncio.client import connect

DESKS = 30
SECONDS = 20
ROOMS = {"dc": ("storm", 0.5), "ac": ("voltage-sag", 1.0)}
"""For each flow: the exercise, and the target in cores."""


def cpu_s(process: subprocess.Popen) -> float:
    fields = Path(f"/proc/{process.pid}/stat").read_text("utf-8").split()
    return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")


async def watch(url: str, desk: dict, updates: list[int]) -> None:
    address = f"{url.replace('http', 'ws')}/api/desks/{desk['desk']}/live"
    async with connect(address, proxy=None) as socket:
        await socket.send(desk["token"])
        async for _ in socket:
            updates.append(1)


async def ask_for_outages(client: httpx.AsyncClient, desk: dict) -> None:
    headers = {"Authorization": f"Bearer {desk['token']}"}
    (await client.get(f"desks/{desk['desk']}/contingencies", headers=headers)).raise_for_status()


async def follow_outages(client: httpx.AsyncClient, desk: dict, first_s: float) -> None:
    await asyncio.sleep(first_s)
    while True:
        await ask_for_outages(client, desk)
        await asyncio.sleep(2)


def use_desks(url: str, desks: list[dict]) -> tuple[list[float], list[float]]:
    """Ten orders a second across the room, each beside an empty request."""
    random, empty, orders = np.random.default_rng(0), [], []
    with httpx.Client(base_url=f"{url}/api/", trust_env=False) as client:
        for _ in range(10 * SECONDS):
            desk = desks[random.integers(DESKS)]
            client.headers["Authorization"] = f"Bearer {desk['token']}"
            order = {
                "kind": "set_unit",
                "target": int(random.integers(9, 15)),
                "mw": random.uniform(60, 100),
            }
            for times, path, body in (
                (empty, "whoami", None),
                (orders, f"desks/{desk['desk']}/orders", {"orders": [order]}),
            ):
                time.sleep(random.uniform(0, 0.1))
                start = time.perf_counter()
                client.request("POST" if body else "GET", path, json=body).raise_for_status()
                times.append(time.perf_counter() - start)
    return empty, orders


async def measure(server: subprocess.Popen, flow: str) -> None:
    exercise, target = ROOMS[flow]
    url, token = json.loads(server.stdout.readline())["trainer"].split("/#token=")
    headers = {"Authorization": f"Bearer {token}"}
    with httpx.Client(
        base_url=f"{url}/api/", headers=headers, trust_env=False, timeout=120
    ) as client:
        desks = [
            client.post("desks", json={"exercise": exercise, "trainee": f"{k}"}).json()
            for k in range(DESKS)
        ]
        for desk in desks:
            client.post(f"desks/{desk['desk']}/clock", json={"advance_s": 30, "speed": 1})
    updates: list[int] = []
    watchers = [asyncio.create_task(watch(url, desk, updates)) for desk in desks]
    asker = httpx.AsyncClient(base_url=f"{url}/api/", trust_env=False, timeout=120)
    if flow == "ac":
        await asyncio.gather(*(ask_for_outages(asker, desk) for desk in desks))
        watchers += [
            asyncio.create_task(follow_outages(asker, desk, 1 + 2 * k / DESKS))
            for k, desk in enumerate(desks)
        ]
    await asyncio.sleep(1)
    updates.clear()
    used_s, start = cpu_s(server), time.perf_counter()
    empty, orders = await asyncio.to_thread(use_desks, url, desks)
    passed_s = time.perf_counter() - start
    empty_ms, order_ms = (1000 * np.quantile(times, 0.95) for times in (empty, orders))
    print(
        f"{DESKS} {flow.upper()} desks, {len(updates) / passed_s / DESKS:.1f} updates a second each"
    )
    cores = (cpu_s(server) - used_s) / passed_s
    print(f"server load: {cores:.2f} cores; the target is below {target:g}")
    print(
        f"95th percentile: an order {order_ms:.1f} ms, an empty request {empty_ms:.1f} ms, "
        f"ratio {order_ms / empty_ms:.1f}; the target is below 10"
    )
    for watcher in watchers:
        if not watcher.cancel():
            watcher.result()
    await asker.aclose()


def main(flow: str) -> None:
    command = [sys.executable, "-m", "dtess", "serve", "--port", "0", "--json"]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE) as server,
    ):
        try:
            asyncio.run(measure(server, flow))
        finally:
            server.terminate()


if __name__ == "__main__":
    for chosen in sys.argv[1:] or ROOMS:
        main(chosen)
