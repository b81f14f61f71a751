"""Headless Chromium, driven through its DevTools pipe."""

import json
import os
import shutil
import subprocess
import time
from contextlib import contextmanager

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"


class Tab:
    """`events` has all that the browser has said unasked."""

    def __init__(self, process, url):
        self.events = []
        self._process, self._session, self._unread = process, {}, b""
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", **target, flatten=True)
        for domain in "Runtime", "Log", "Network":
            self.call(f"{domain}.enable")
        self.call("Page.navigate", url=url)

    def call(self, method, **params):
        self._process.stdin.write(
            json.dumps({"id": 1, "method": method, "params": params, **self._session}).encode() + b"\0"
        )
        self._process.stdin.flush()
        while "id" not in (message := self._message()):
            self.events.append(message)
        return message["result"]

    def value(self, expression):
        return self.call("Runtime.evaluate", expression=expression, returnByValue=True)["result"].get("value")

    def texts(self, selector):
        return self.value(f"[...document.querySelectorAll({selector!r})].map(each => each.textContent)")

    def type(self, text):
        for letter in text:
            self.call("Input.insertText", text=letter)
        self.settle()

    def click(self, selector):
        self.value(f"document.querySelector({selector!r}).click()")
        self.settle()

    def settle(self):
        """Wait until the preview has shown its last answer."""
        deadline = time.monotonic() + 60
        while not self.value("document.readyState == 'complete' && !waiting"):
            assert time.monotonic() < deadline
            time.sleep(0.01)

    def _message(self):
        while b"\0" not in self._unread:
            data = self._process.stdout.read1()
            assert data, "the browser has ended"
            self._unread += data
        message, _, self._unread = self._unread.partition(b"\0")
        return json.loads(message)


@contextmanager
def opened(url, profile):
    flags = (
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--remote-debugging-pipe",
        f"--user-data-dir={profile}",
    )
    # It listens on descriptor 3 and answers on 4. Under the sanitizers it would hang.
    line = "sh", "-c", 'exec "$@" 3<&0 4>&1 >/dev/null 2>&1 </dev/null', "sh", CHROMIUM, *flags, *OFFLINE
    environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment) as process:
        try:
            tab = Tab(process, url)
            tab.settle()
            yield tab
        finally:
            process.terminate()
