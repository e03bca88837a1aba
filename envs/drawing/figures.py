"""Matplotlib figures as files, frames and windows. Users' text is drawn as it is."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from dispatchgym.envs.core.errors import printable
from dispatchgym.envs.core.records import Array

INK, FAINT, ALARM, WARNING = "#22272e", "#8a929c", "#d1242f", "#e08a00"
_CHINESE_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Noto Sans SC",
    "Source Han Sans SC",
    "Microsoft YaHei",
    "PingFang SC",
    "Hiragino Sans GB",
    "SimHei",
    "WenQuanYi Micro Hei",
    "WenQuanYi Zen Hei",
    "Arial Unicode MS",
)


@cache
def _font_families() -> list[str]:
    manager = font_manager.fontManager
    if not any(font.name in _CHINESE_FONTS for font in manager.ttflist):
        # Matplotlib's list lacks what was installed after its first use.
        for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
            with suppress(OSError, RuntimeError, NotImplementedError):
                manager.addfont(path)
    installed = {font.name for font in manager.ttflist}
    return ["DejaVu Sans", *(name for name in _CHINESE_FONTS if name in installed), "sans-serif"]


@contextmanager
def house_style() -> Iterator[None]:
    """Holds while a figure is built and while it is written. It also works as a decorator."""
    style: Any = {
        "font.family": _font_families(),
        "font.size": 9,
        "text.parse_math": False,
        "text.usetex": False,
        "svg.fonttype": "none",  # text stays text, in whatever font the reader has
        "svg.hashsalt": "dispatchgym",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.edgecolor": FAINT,
        "axes.titlelocation": "left",
        "axes.formatter.useoffset": False,
        "axes.formatter.limits": (-5, 10),
        "legend.frameon": False,
    }
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def short(name: object, length: int = 28) -> str:
    text = printable(name).replace("\n", " ")
    return text if len(text) <= length else "\u2026" + text[1 - length :]


@house_style()
def picture(figure: Figure, kind: str) -> bytes:
    """The content of a `png` or `svg` file."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=130, metadata={"Date": None} if kind == "svg" else {})
    return buffer.getvalue()


@house_style()
def pixels(figure: Figure) -> Array:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()


class Window:
    """Shows frames on the screen. A copy of it opens a window of its own."""

    def __init__(self) -> None:
        self._image: Any = None

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Window, ()

    @staticmethod
    def can_open() -> bool:
        from matplotlib import pyplot
        from matplotlib.backends import BackendFilter, backend_registry

        files_only = backend_registry.list_builtin(BackendFilter.NON_INTERACTIVE)
        return pyplot.get_backend().lower() not in files_only

    def show(self, frame: Array, seconds: float) -> None:
        from matplotlib import pyplot

        if self._image is None or not pyplot.fignum_exists(self._image.figure.number):
            figure = pyplot.figure(figsize=(frame.shape[1] / 100, frame.shape[0] / 100))
            axes = figure.add_axes((0, 0, 1, 1))
            axes.set_axis_off()
            self._image = axes.imshow(frame)
        self._image.set_data(frame)
        pyplot.pause(seconds)

    def close(self) -> None:
        if self._image is not None:
            from matplotlib import pyplot

            pyplot.close(self._image.figure)
            self._image = None
