"""Real Chromium on real servers, for the tests and the benchmarks."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager
from urllib.parse import urlsplit

import numpy as np
import pytest

PATIENCE = 120  # seconds; only a test that fails waits so long
LOOPBACK = ("127.0.0.1", "localhost")
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
SHELL = "chromium-headless-shell"  # the same engine, which opens a page in two thirds of the time
FIND = """([figure, source]) => {
    for (const doc of window.Bokeh?.documents.toReversed() ?? [])
        for (const model of doc.all_models)
            if (model.name == figure)
                for (const item of model.renderers)
                    if (item.data_source.name == source)
                        return Object.fromEntries(Object.entries(item.data_source.data).map(
                            ([key, all]) => [key, Array.from(all, v => v?.buffer ? [...v] : v)]))
}"""
PLACE = """([name, x, y]) => {
    const view = [...Bokeh.index.all_views()].findLast(v => v.model.name == name)
    view.el.scrollIntoView({block: "nearest"})
    const box = view.canvas_view.el.getBoundingClientRect()
    const top = y == null ? view.frame.bbox.vcenter : view.frame.y_scale.compute(y)
    return [box.left + view.frame.x_scale.compute(x), box.top + top]
}"""
FILES = """([name, text]) => {
    const files = new DataTransfer()
    files.items.add(new File([text], name))
    return files
}"""

# Tornado and Bokeh print these, from their own frames alone, if a page closes in mid-message.
CLOSED_SOCKET = re.compile(
    r"Traceback .*\n(?:  File .*/(?:tornado|bokeh/server)/.*\n(?:    .*\n)*)+"
    r"(?:tornado.*ClosedError|(?<=\^\n)AssertionError(?=\n))"
)


@contextmanager
def running(*command, lines=None, **options):
    """Start a server, and give the address that it prints. `lines` collects all that it prints."""
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen([str(part) for part in command], **output, **options) as process:
        try:
            lines = [] if lines is None else lines
            for line in process.stdout:
                lines.append(line)
                if address := re.search(r"http://(127\.0\.0\.1|localhost):\d+\S*", line):
                    break
            else:
                raise AssertionError("The server did not start:\n" + "".join(lines))
            reader = threading.Thread(target=lambda: lines.extend(process.stdout), daemon=True)
            reader.start()  # a full pipe would stall the server
            yield address[0]
        finally:
            process.terminate()
            try:
                process.wait(timeout=20)
            except subprocess.TimeoutExpired:  # Jupyter can hang if stopped as a kernel starts
                process.kill()
        reader.join(timeout=10)
    # ipykernel can trip over its own shutdown, so Jupyter is judged until it is told to stop.
    printed = "".join(lines).partition("received signal 15, stopping")[0]
    assert "Traceback" not in CLOSED_SOCKET.sub("", printed), printed


def served(*arguments):
    """Its address has the secret, so a `Visitor` to it is the owner."""
    return running(
        sys.executable, "-m", "sccs_widgets", "serve", "--no-browser", "--port", 0, *arguments
    )


@contextmanager
def jupyterlab(folder, program=(sys.executable, "-m", "sccs_widgets")):
    """Gives a function from a notebook's name to its address. No user's settings are touched."""
    homes = ("JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        environment = os.environ | dict.fromkeys(homes, home)
        with running(
            *program, "lab", folder, "--no-browser", "--port", 0, env=environment
        ) as address:
            yield lambda name: address.replace("/lab?", f"/lab/workspaces/{name[:2]}/tree/{name}?")


@contextmanager
def chromium(names=BROWSERS):
    """The first of these that is installed. It can reach nothing but loopback."""
    from playwright.sync_api import sync_playwright

    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("Chromium is not on PATH.")
    # Playwright's own way to stop requests would turn the browser's cache off.
    rules = ", ".join(["MAP * ~NOTFOUND", *(f"EXCLUDE {host}" for host in LOOPBACK)])
    options = [f"--host-resolver-rules={rules}", "--no-proxy-server"]
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=path, args=options)
        yield browser
        browser.close()


class Visitor:
    """One browser window. A request beyond loopback is counted among the faults."""

    def __init__(self, browser, address, height=768):
        self.context = browser.new_context(viewport={"width": 1366, "height": height})
        self.page, self.faults = self.context.new_page(), []
        self.context.set_default_timeout(1000 * PATIENCE)
        self.context.on("request", self._note)
        self.page.on(
            "pageerror",
            lambda error: self.faults.append(re.sub(r"\(?http\S+|\s+", " ", error.stack)),
        )
        self.page.on(
            "console", lambda m: m.type == "error" and self.faults.append(f"{m.text} {m.location}")
        )
        self.page.goto(address)

    def _note(self, request):
        parts = urlsplit(request.url)
        if parts.scheme in ("http", "https") and parts.hostname not in LOOPBACK:
            self.faults.append(f"Request to {request.url}")

    def open(self, address, height=768):
        """Another page in this window, which has the scripts in its cache."""
        self.page.goto("about:blank")
        self.faults.clear()  # of the page that was left
        self.page.set_viewport_size({"width": 1366, "height": height})
        self.page.goto(address)

    def until(self, condition, seconds=PATIENCE):
        deadline, pause = time.monotonic() + seconds, 40
        while not (result := condition()):
            assert time.monotonic() < deadline, f"It never happened. Faults: {self.faults}"
            self.page.wait_for_timeout(pause)
            pause = min(1.3 * pause, 300)  # asking takes time from the work that is waited for
        return result

    def data(self, figure, source="curve"):
        return self.until(lambda: self.page.evaluate(FIND, [figure, source]))

    def sees(self, figure, expected, source="curve", column="y", rtol=1e-3):
        """Wait until the plotted numbers are the expected ones."""

        def same():
            plotted = np.array(self.data(figure, source)[column], dtype=float)
            return plotted.shape == np.shape(expected) and np.allclose(
                plotted, expected, rtol, equal_nan=True
            )

        self.until(same)

    def reads(self, text):
        self.page.get_by_text(text).locator("visible=true").first.wait_for()

    def settle(self):
        """Wait until the page has answered, and nothing on it is stale or under way."""
        self.page.locator(
            ".page:not(.waiting):not(:has(.stale, .progress, .pending)) > main > *"
        ).first.wait_for()

    def tab(self, title):
        self.page.locator(".tabs").get_by_role("button", name=title).click()
        self.page.locator(".tabs").get_by_role("button", name=title, pressed=True).wait_for()

    def control(self, label, section=None):
        """By its label, and by its section's first word if several have that label."""
        within = self.page.locator(f"section.{section}") if section else self.page
        return within.get_by_label(label, exact=True).first

    def choose(self, label, choice, section=None):
        self.control(label, section).select_option(label=choice)

    def type(self, label, text, section=None):
        self.control(label, section).fill(str(text))
        self.page.keyboard.press("Enter")

    def slide(self, label, share, section=None):
        """Drag a slider to a share of its track, and return its position."""
        slider = self.control(label, section)
        slider.scroll_into_view_if_needed()
        box = slider.bounding_box()
        middle = box["y"] + box["height"] / 2
        self.drag((box["x"] + box["width"] / 2, middle), (box["x"] + share * box["width"], middle))
        return float(slider.input_value())

    def press(self, name):
        self.page.get_by_role("button", name=name).first.click()

    def upload(self, *files):
        self.page.locator("input[type=file]").first.set_input_files(files)

    def drop(self, place, name, text):
        """Drag a file of text over an element, and let go."""
        files = self.page.evaluate_handle(FILES, [name, text])
        for step in ("dragenter", "dragover", "drop"):
            place.dispatch_event(step, {"dataTransfer": files})

    def example(self, name):
        self.tab("Data")
        self.choose("Example", f"{name} (synthetic)")
        self.reads(f"synthetic-{name}.csv")

    def download(self, name, folder):
        with self.page.expect_download() as pending:
            self.press(name)
        pending.value.save_as(path := folder / pending.value.suggested_filename)
        return path

    def run_all(self):
        self.page.get_by_text("| Idle").wait_for()
        self.command("Run", "runmenu:run-all")

    def command(self, menu, name):
        self.page.get_by_role("menuitem", name=menu, exact=True).click()
        self.page.locator(f'.lm-Menu [data-command="{name}"]').click()

    def run_cell(self, number, code):
        self.page.locator(".jp-CodeCell .cm-content").nth(number).fill(code)
        self.page.keyboard.press("Control+Enter")

    def place(self, figure, x, y=None):
        """Where a point of a figure is on screen."""
        return self.page.evaluate(PLACE, [figure, x, y])

    def drag(self, start, end):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=5)
        self.page.mouse.up()


@pytest.fixture(scope="session")
def dashboard():
    """The address of a server without a file. Its visitors do not affect each other."""
    with served() as address:
        yield address


@pytest.fixture(scope="module")  # while Playwright runs, no other event loop can
def browser():
    with chromium([SHELL, *BROWSERS]) as started:
        yield started


@pytest.fixture(scope="module")
def _window(browser):
    return Visitor(browser, "about:blank")


@pytest.fixture
def window(_window):
    """A visitor whom a module's tests share, for those that need no browser of their own."""
    yield _window
    faults, _window.faults[:] = list(_window.faults), []
    assert not faults


@pytest.fixture
def visit(browser):
    visitors = []

    def open_page(address, **options):
        visitors.append(Visitor(browser, address, **options))
        return visitors[-1]

    yield open_page
    faults = [fault for visitor in visitors for fault in visitor.faults]
    for visitor in visitors:
        visitor.context.close()
    assert not faults
