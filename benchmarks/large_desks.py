"""Desks on large grids against one on RTS-79, in a real browser, as ratios from one run.

MATPOWER's large cases have no ramp rates, so their flows stand still between orders. Each is
therefore measured again with ramp rates, under which the flows change every second. There it
matters whether a unit is raised, or lowered so that all others rise, each to its own time.

Needs Chromium on the PATH and the `test` extra.

    python benchmarks/large_desks.py
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import httpx
import numpy as np
import psutil
from measuring import case, duration, row, table
from playwright.sync_api import Browser, Page, sync_playwright

ORDERS = 15
SECONDS = 8
OUTAGES = {"case_ACTIVSg2000": [850, 851], "case_ACTIVSg10k": [6034, 6035]}
RAMP_RATES = "\nmpc.gen(:, 17) = 0.02 * mpc.gen(:, 9);\n"
PLAYS = (
    ("single-overload", "lower"),
    ("ACTIVSg2000", "lower"),
    ("ACTIVSg10k", "lower"),
    ("ACTIVSg2000-ramps", "raise"),
    ("ACTIVSg10k-ramps", "raise"),
    ("ACTIVSg2000-ramps", "lower"),
    ("ACTIVSg10k-ramps", "lower"),
)

LISTENING = """{
  const Plain = WebSocket;
  window.WebSocket = class extends Plain {
    constructor(...given) {
      super(...given);
      this.addEventListener("message", ({ data }) => data.includes('"log":') && window.logged?.());
    }
  };
}"""
SENDING = """() => new Promise((done) => {
  const start = performance.now();
  window.logged = () =>
    requestAnimationFrame(() => setTimeout(() => done(performance.now() - start)));
  document.querySelector("dialog[open] button.primary").click();
})"""


@dataclass(frozen=True)
class Figures:
    opening_s: float
    order_ms: float
    order_cpu_ms: float
    """Of the server and the browser together."""
    load: float
    """In cores, in the overview or around the overload, whichever is more."""


def write_exercises(folder: Path) -> None:
    (folder / "grids").mkdir(parents=True)
    for suffix, more in (("", ""), ("-ramps", RAMP_RATES)):
        for grid, outage in OUTAGES.items():
            name = grid.removeprefix("case_") + suffix
            (folder / f"grids/{name}.m").write_bytes(case(grid).read_bytes() + more.encode())
            (folder / f"{name}.toml").write_text(
                f'case = "grids/{name}.m"\n[rules.allowable]\nlong = "20min"\nshort = "15min"\n'
                f'critical = "10min"\n[[events]]\nat = "10s"\ntrip_branch = {outage}\n',
                "utf-8",
            )


def cpu_s(*processes: psutil.Process) -> float:
    total_s = 0.0
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            total_s += sum(process.cpu_times()[:2])
    return total_s


def open_desk(trainer: httpx.Client, exercise: str) -> tuple[str, dict]:
    desk = trainer.post("desks", json={"exercise": exercise, "trainee": "A"}).json()
    trainer.post(f"desks/{desk['desk']}/clock", json={"advance_s": 20}).raise_for_status()
    return f"desks/{desk['desk']}", desk


def set_points(trainer: httpx.Client, path: str, verb: str) -> tuple[int, np.ndarray]:
    """The unit that can move farthest that way, and set points that take it there in steps."""
    units = trainer.get(f"{path}/briefing").json()["grid"]["units"]
    now_mw = np.array(trainer.get(path).json()["picture"]["output_mw"], float)
    end_mw = np.array([unit["max_mw"] for unit in units]) if verb == "raise" else 0.7 * now_mw
    unit = int(np.nanargmax(np.abs(end_mw - now_mw)))
    return unit + 1, np.linspace(now_mw[unit], end_mw[unit], ORDERS + 3)[1:-1]


def send_order(
    page: Page, unit: int, mw: float, workers: list[psutil.Process]
) -> tuple[float, float]:
    """Gives the time to the redrawn screen, and the CPU time, in ms."""
    entry = page.get_by_label(f"Set unit {unit} to")
    entry.fill(f"{mw:.1f}")
    entry.press("Enter")
    page.wait_for_timeout(150)
    used_s = cpu_s(*workers)
    passed_ms = page.evaluate(SENDING)
    page.locator("dialog").wait_for(state="detached")
    return passed_ms, 1000 * (cpu_s(*workers) - used_s)


def browser_load(page: Page, processes: list[psutil.Process]) -> float:
    page.wait_for_timeout(1000)
    used_s, start = cpu_s(*processes), time.perf_counter()
    page.wait_for_timeout(1000 * SECONDS)
    return (cpu_s(*processes) - used_s) / (time.perf_counter() - start)


def measure_desk(
    browser: Browser, trainer: httpx.Client, server: psutil.Process, exercise: str, verb: str
) -> Figures:
    start = time.perf_counter()
    path, desk = open_desk(trainer, exercise)
    page = browser.new_page(viewport={"width": 1920, "height": 1080})
    page.set_default_timeout(300_000)
    page.add_init_script(LISTENING)
    page.goto(desk["link"])
    page.locator(".countdown").first.click()
    opening_s = time.perf_counter() - start
    chromium = [it for it in psutil.Process().children(True) if "chrom" in it.name().lower()]
    unit, steps_mw = set_points(trainer, path, verb)
    page.get_by_label("Filter the rows").fill(str(unit))
    page.get_by_role("button", name="Units").click()
    sent = [send_order(page, unit, mw, [server, *chromium]) for mw in steps_mw][1:]
    page.get_by_label("Filter the rows").fill("")
    page.get_by_role("button", name="Units").click()
    trainer.post(f"{path}/clock", json={"speed": 1}).raise_for_status()
    around = browser_load(page, chromium)
    page.keyboard.press("w")
    whole = browser_load(page, chromium)
    page.close()
    trainer.delete(path)
    order_ms, order_cpu_ms = np.array(sent).T
    return Figures(opening_s, np.median(order_ms), order_cpu_ms.mean(), max(around, whole))


def beside_a_debrief(trainer: httpx.Client, exercise: str) -> None:
    """Orders at a desk on RTS-79, each beside an empty request, while another is finished."""
    path, desk = open_desk(trainer, "storm")
    headers = {"Authorization": f"Bearer {desk['token']}"}
    random, empty, orders, finishing_s = np.random.default_rng(0), [], [], []

    def finish(large: str) -> None:
        start = time.perf_counter()
        record = trainer.post(f"{large}/finish").raise_for_status().json()["id"]
        finishing_s.append(time.perf_counter() - start)
        trainer.get(f"records/{record}").raise_for_status()

    with (
        httpx.Client(base_url=trainer.base_url, headers=headers, trust_env=False) as client,
        ThreadPoolExecutor(1) as pool,
    ):
        while len(orders) < 100:
            finishing = pool.submit(finish, open_desk(trainer, exercise)[0])
            while not finishing.done():
                order = {"kind": "set_unit", "target": 9, "mw": random.uniform(60, 100)}
                for times, route, body in (
                    (empty, "whoami", None),
                    (orders, f"{path}/orders", {"orders": [order]}),
                ):
                    time.sleep(random.uniform(0.01, 0.04))
                    start = time.perf_counter()
                    client.request("POST" if body else "GET", route, json=body).raise_for_status()
                    times.append(time.perf_counter() - start)
            finishing.result()
    empty_ms, order_ms = (1000 * np.quantile(times, 0.95) for times in (empty, orders))
    ratio = against(order_ms, empty_ms, 10)
    row(exercise, duration(np.median(finishing_s)), f"{order_ms:.1f}", f"{empty_ms:.1f}", ratio)


def against(value: float, base: float, most: float) -> str:
    return f"{value / base:.1f}, " + ("met" if value <= most * base else "missed")


def measure(server: subprocess.Popen) -> None:
    url, token = json.loads(server.stdout.readline())["trainer"].split("/#token=")
    headers = {"Authorization": f"Bearer {token}"}
    program = shutil.which("chromium") or shutil.which("google-chrome")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with httpx.Client(
        base_url=f"{url}/api/", headers=headers, trust_env=False, timeout=600
    ) as trainer:
        with sync_playwright() as playwright:
            browser, base = playwright.chromium.launch(executable_path=program, args=quiet), None
            table(
                *(
                    "Grid",
                    "Order",
                    "Opening",
                    "Order to screen, ms",
                    "Ratio (3)",
                    "Its CPU time, ms",
                ),
                *("Browser's load, cores", "Ratio (3)"),
            )
            for exercise, verb in PLAYS:
                found = measure_desk(browser, trainer, psutil.Process(server.pid), exercise, verb)
                base = base or found
                row(
                    "RTS-79" if found is base else exercise,
                    verb,
                    duration(found.opening_s),
                    f"{found.order_ms:.0f}",
                    against(found.order_ms, base.order_ms, 3),
                    f"{found.order_cpu_ms:.0f}",
                    f"{found.load:.3f}",
                    against(found.load, base.load, 3),
                )
        table("Debriefed", "Finishing", "Order's p95, ms", "Empty request's, ms", "Ratio (10)")
        beside_a_debrief(trainer, "ACTIVSg10k")


def main() -> None:
    command = [sys.executable, "-m", "dtess", "serve", "--port", "0", "--json"]
    with tempfile.TemporaryDirectory() as folder:
        write_exercises(Path(folder, "exercises"))
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE) as server:
            try:
                measure(server)
            finally:
                server.terminate()


if __name__ == "__main__":
    main()
