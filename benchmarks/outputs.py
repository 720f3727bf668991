"""What each output costs for a large grid, and how soon its page can be used in Chromium."""

import shutil
import tempfile
from functools import partial
from pathlib import Path

from playwright.sync_api import sync_playwright

import krelnet
from networks import power_grid
from report import cpu_timed, print_table


def opening(page_file: Path) -> tuple[float, float, float]:
    """Return the least seconds until the tables work and until the map does, and the page's CPU seconds."""
    runs = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        for _ in range(3):
            with browser.new_context() as context:  # with nothing cached
                page = context.new_page()
                tools = context.new_cdp_session(page)
                tools.send("Performance.enable", {"timeDomain": "threadTicks"})
                page.goto(page_file.as_uri())
                ready = float(page.wait_for_selector("body[data-ready]").get_attribute("data-ready"))
                tables = page.evaluate("performance.getEntriesByName('tables')[0].startTime")
                metrics = {
                    own["name"]: own["value"] for own in tools.send("Performance.getMetrics")["metrics"]
                }
                runs.append((tables / 1000, ready / 1000, metrics["TaskDuration"]))
    return tuple(map(min, zip(*runs, strict=True)))


def main() -> None:
    file = power_grid("9241_pegase", terminals="all", p_fail=0).origin
    grid = krelnet.read(file, sources="auto", failure_rate=0.5, repair_time=10)
    study, table = cpu_timed(partial(krelnet.risk, grid, seed=1))
    with tempfile.TemporaryDirectory() as folder:
        rows = []
        for suffix in ("csv", "json", "xlsx", "html"):
            output = Path(folder, f"risk.{suffix}")
            seconds, _ = cpu_timed(partial(table.write, output))
            rows.append((suffix, output.stat().st_size / 1e6, seconds, seconds / study))
        print_table("Writing risk on PEGASE 9241", ["file", "MB", "CPU (s)", "over the study"], rows)
        print_table("Opening its page", ["tables (s)", "map (s)", "main thread's CPU (s)"], [opening(output)])


if __name__ == "__main__":
    main()
