"""Headless Chromium, driven through chromedriver's WebDriver protocol."""

import base64
import json
import os
import re
import signal
import subprocess
import tempfile
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")
DOWN, ENTER, TAB = "\ue015", "\ue007", "\ue004"
FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --disable-dev-shm-usage --no-proxy-server
    --hide-scrollbars --window-size=1200,960""".split()


def request(url: str, body: Any = None, method: str | None = None, **headers: str) -> tuple[int, str]:
    """The status and text of a reply. A body is sent as JSON."""
    data = None if body is None else json.dumps(body).encode()
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    call = urllib.request.Request(url, data, {"content-type": "application/json", **headers}, method=method)
    try:
        reply = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(call, timeout=120)
    except urllib.error.HTTPError as refusal:
        reply = refusal
    with reply:
        return reply.status, reply.read().decode()


def until(what: str, look: Callable[[], T | None], seconds: float = 60) -> T:
    """Looks again and again, until it sees something."""
    deadline = time.monotonic() + seconds
    while not (seen := look()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {what}")
        time.sleep(0.05)
    return seen


@contextmanager
def server(command: list[str], announcement: str, **environment: str) -> Iterator[str]:
    """Runs a program, and yields the first group of the announcement that it prints."""
    with tempfile.NamedTemporaryFile() as log:
        process = subprocess.Popen(command, stdout=log, env={**os.environ, **environment})

        def announced() -> re.Match[str] | None:
            if process.poll() is not None:
                raise RuntimeError(f"{command[0]} ended with status {process.returncode}")
            return re.search(announcement, Path(log.name).read_text())

        try:
            yield until(f"{command[0]} to start", announced, seconds=600)[1]
        finally:
            process.send_signal(signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                process.wait(10)
            process.kill()
            process.wait()


def command(url: str, body: Any = None, method: str | None = None) -> Any:
    status, text = request(url, body, method)
    if status != 200:
        raise RuntimeError(f"{url} {body}: {text[:500]}")
    return json.loads(text)["value"]


class Browser:
    """One tab. Elements are named by CSS selectors."""

    def __init__(self, session: str) -> None:
        self.session = session

    def open(self, url: str) -> None:
        command(f"{self.session}/url", {"url": url})

    def run(self, script: str, *arguments: str) -> Any:
        return command(f"{self.session}/execute/sync", {"script": script, "args": arguments})

    def texts(self, selector: str, attribute: str = "textContent") -> list[str]:
        script = "return [...document.querySelectorAll(arguments[0])].map(e => e[arguments[1]])"
        return list(self.run(script, selector, attribute))

    def act(self, selector: str, action: str, **body: str) -> None:
        found = command(f"{self.session}/element", {"using": "css selector", "value": selector})
        command(f"{self.session}/element/{next(iter(found.values()))}/{action}", body)

    def fill(self, selector: str, text: str) -> None:
        self.act(selector, "clear")
        self.act(selector, "value", text=text)

    @contextmanager
    def navigating(self) -> Iterator[None]:
        self.run("window.isOld = true")
        yield
        until("the next page", lambda: self.run("return !window.isOld && document.readyState == 'complete'"))

    def follow(self, selector: str) -> None:
        with self.navigating():
            self.act(selector, "click")

    def press(self, key: str) -> None:
        """Presses a key wherever the focus is."""
        keys = [{"type": kind, "value": key} for kind in ["keyDown", "keyUp"]]
        command(f"{self.session}/actions", {"actions": [{"type": "key", "id": "keys", "actions": keys}]})

    def has_focus(self, selector: str) -> bool:
        return bool(self.run("return document.activeElement.matches(arguments[0])", selector))

    def shows(self, selector: str) -> bool:
        """Whether the element is wholly on the screen, with no scrolling."""
        script = """const box = document.querySelector(arguments[0]).getBoundingClientRect();
            return box.width > 0 && box.top >= 0 && box.left >= 0 && box.bottom <= innerHeight && box.right <= innerWidth"""
        return bool(self.run(script, selector))

    @contextmanager
    def as_phone(self) -> Iterator[None]:
        def emulate(action: str, **params: object) -> None:
            body = {"cmd": f"Emulation.{action}DeviceMetricsOverride", "params": params}
            command(f"{self.session}/goog/cdp/execute", body)

        emulate("set", width=360, height=640, deviceScaleFactor=1, mobile=False)
        yield
        emulate("clear")

    def screenshot(self) -> bytes:
        return base64.b64decode(command(f"{self.session}/screenshot"))


@contextmanager
def chromium() -> Iterator[Browser]:
    # Chromium refuses to start as root with its sandbox on.
    flags = FLAGS + ["--no-sandbox"] * (os.geteuid() == 0)
    with server(["chromedriver", "--port=0"], r"successfully on port (\d+)\.") as port:
        sessions = f"http://127.0.0.1:{port}/session"
        wanted = {"capabilities": {"alwaysMatch": {"goog:chromeOptions": {"args": flags}}}}
        session = f"{sessions}/{command(sessions, wanted)['sessionId']}"
        try:
            yield Browser(session)
        finally:
            command(session, method="DELETE")
