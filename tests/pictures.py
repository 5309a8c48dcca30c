"""What a figure shows. An SVG is read off against its own ticks and labels, as a reader would."""

import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd

SVG = "{http://www.w3.org/2000/svg}"


def source(figure, name):
    """The data of one layer of a Bokeh figure."""
    return next(r.data_source.data for r in figure.renderers if r.data_source.name == name)


def placed_text(figure):
    return pd.concat([pd.DataFrame(source(figure, name)) for name in ("text", "bold")])


def forest_lines(figure):
    """The text of each line of a forest plot, from the top, and from left to right."""
    text = placed_text(figure).sort_values(["x", "shift"])
    lines = text.groupby(-text.y.to_numpy())
    return [[" ".join(cell.split()) for cell in line.text] for _, line in lines]


class Svg:
    def __init__(self, contents):
        self.root = ElementTree.fromstring(contents)
        self.texts = [text.text for text in self.root.iter(f"{SVG}text")]

    def ticks(self, axis):
        """The place on the page of each label along "x" or "y"."""
        return {
            group.findtext(f".//{SVG}text"): float(group.find(f".//{SVG}use").get(axis))
            for group in self._group("axes_1").iter(f"{SVG}g")
            if group.get("id", "").startswith(f"{axis}tick_")
            and not group.findtext(f".//{SVG}text", "").endswith("%")  # the strip's own scale
        }

    def paths(self, layer, **axes):
        """The points of each line or outline."""
        paths = []
        for element, outline in self._shapes(layer):
            points = np.array(re.findall(r"[ML] (\S+) (\S+)", outline.get("d")), dtype=float)
            paths.append(self._values(points + _offset(element), **axes))
        return paths

    def markers(self, layer, **axes):
        """The place of each marker. One that is written out in full must be symmetric."""
        places = []
        for element, outline in self._shapes(layer):
            if element is outline:
                points = np.array(re.findall(r"[ML] (\S+) (\S+)", outline.get("d")), dtype=float)
                places.append(np.unique(points, axis=0).mean(axis=0))
            else:
                places.append(_offset(element))
        return self._values(np.array(places), **axes)

    def fills(self, layer):
        return [re.search(r"fill: (#\w+)", e.get("style"))[1] for e, _ in self._shapes(layer)]

    def _group(self, name):
        return self.root.find(f".//{SVG}g[@id='{name}']")

    def _shapes(self, layer):
        """Each element that is drawn, with its path: its own, or the one that it refers to."""
        for element in self._group(layer).iter():
            if element.tag == f"{SVG}use":
                name = element.get("{http://www.w3.org/1999/xlink}href").removeprefix("#")
                yield element, self.root.find(f".//{SVG}path[@id='{name}']")
            elif element.tag == f"{SVG}path" and "id" not in element.attrib:
                yield element, element

    def _values(self, points, log_x=False, named_y=False):
        """Places on the page as values. Along an axis of names, they stay places."""
        x = self._along("x", points[:, 0], log_x)
        return np.column_stack([x, points[:, 1] if named_y else self._along("y", points[:, 1])])

    def _along(self, axis, places, log=False):
        ticks = self.ticks(axis)
        values = np.array([label.replace("\N{MINUS SIGN}", "-") for label in ticks], dtype=float)
        line = np.polyfit(list(ticks.values()), np.log(values) if log else values, 1)
        return np.exp(np.polyval(line, places)) if log else np.polyval(line, places)


def _offset(element):
    return np.array([element.get("x", 0), element.get("y", 0)], dtype=float)
