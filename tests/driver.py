"""An Explorer worked by its controls' labels, as a browser would, but without one."""

import base64
import html
import re

from bokeh.events import Tap

from sccs_widgets import Explorer


class Driver:
    """Outside a server, all slow work is waited for, so each step leaves the page settled."""

    def __init__(self, *arguments, **options):
        self.explorer = Explorer(*arguments, **options)
        self.state, self.downloads = self.explorer._state, {}
        self.explorer._page._send_msg = self._save

    @property
    def study(self):
        return self.state.setup.study

    @property
    def controls(self):
        return self.explorer._form.controls | self.explorer._view.form.controls

    @property
    def text(self):
        page = self.explorer._page
        return " ".join(html.unescape(re.sub("<[^>]*>", " ", page.main + page.side)).split())

    def control(self, name):
        """By its key, or else the first with that label."""
        labelled = [control for control in self.controls.values() if control.label == name]
        assert name in self.controls or labelled, f"No {name!r} among {list(self.controls)}"
        return self.controls.get(name) or labelled[0]

    def set(self, name, shown="", moving=False):
        message = {"id": "", "key": self.control(name).key, "value": shown, "moving": moving}
        self.explorer._hear(message)

    press = set

    def unfold(self):
        """Open every fold beside the view, and those within them."""
        while shut := [
            fold
            for fold in self.controls.values()
            if fold.key.startswith("fold.")
            and not fold.value
            and fold.id in self.explorer._page.side
        ]:
            self.press(shut[0].key)

    def tab(self, title):
        self.set("view", title)

    def drop(self, name, file, content):
        piece = {"name": file, "size": len(content), "start": 0}
        value = base64.b64encode(content).decode()
        self.explorer._hear(
            {"id": "", "key": self.control(name).key, "value": value, "file": piece}
        )

    def _save(self, message):
        self.downloads[message["name"]] = base64.b64decode(message["content"])


def figure_of(driver, name):
    assert f'data-name="{name}"' in driver.explorer._page.main, driver.text
    return next(figure for figure in driver.explorer._view.figures if figure.name == name)


def plotted(driver, figure, source):
    sources = [renderer.data_source for renderer in figure_of(driver, figure).renderers]
    return dict(next(data for data in sources if data.name == source).data)


def click(driver, name, x, y):
    figure = figure_of(driver, name)
    figure._trigger_event(Tap(figure, x=x, y=y))
