"""Runs the tutorials' commands, and writes their output and their pictures into the pages.

Run it with the command to use, in an environment that has Playwright, where Chromium is on PATH:
python docs/tutorials/refresh.py target/debug/cpd
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Browser, Playwright, sync_playwright

HERE = Path(__file__).resolve().parent
HEIGHTS = {"seasonal": 700, "gate": 1030, "sensor": 720, "drift": 545}
"""Each tutorial, and the pixels of its report that its picture shows."""


def launch(playwright: Playwright) -> Browser:
    names = "chromium", "chromium-browser", "google-chrome"
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        raise FileNotFoundError("this needs Chromium or Chrome on PATH")
    return playwright.chromium.launch(executable_path=path)


def with_output(name: str, cpd: Path, folder: Path) -> str:
    """A tutorial's text, with what each command prints now, when it is run in this folder."""
    shutil.copytree(HERE.parents[1] / "examples", folder / "examples")
    path = f"{cpd.resolve().parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path}

    def run(command: str) -> str:
        done = subprocess.run(
            command, shell=True, check=True, capture_output=True, cwd=folder, env=environment
        )
        return f"$ {command}\n{done.stdout.decode()}"

    def block(match: re.Match[str]) -> str:
        commands = re.findall(r"^\$ (.*)", match[1], re.MULTILINE)
        return f"```console\n{''.join(map(run, commands))}```"

    text = (HERE / f"{name}.md").read_text()
    return re.sub(r"```console\n(.*?)```", block, text, flags=re.DOTALL)


def main(cpd: Path) -> None:
    with sync_playwright() as playwright:
        browser = launch(playwright)
        for name, height in HEIGHTS.items():
            with tempfile.TemporaryDirectory() as folder:
                (HERE / f"{name}.md").write_text(with_output(name, cpd, Path(folder)))
                page = browser.new_page(viewport={"width": 1040, "height": height})
                page.goto(next(Path(folder).glob("*.html")).as_uri())
                page.screenshot(path=HERE / f"{name}.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
