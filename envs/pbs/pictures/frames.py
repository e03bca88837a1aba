"""The store at one moment, as pixels, and a day as a GIF."""

import io
from functools import cache, lru_cache, partial

from PIL import Image, ImageDraw, ImageFont

from dispatchgym.envs.pbs.instance import StoreSettings
from dispatchgym.envs.pbs.pictures.tracks import QUEUE, Film, Scene
from dispatchgym.envs.pbs.replay import End, side_by_side

FUEL, HYBRID, LANE, RETURN_LANE, INK = "#b8c0ca", "#2f81d6", "#eef1f4", "#fdf0d9", "#22272e"
WIDTH, HEIGHT, TOP, BOTTOM = 880, 400, 40, 40
MOST_FRAMES, FRAME_MILLISECONDS = 600, 80


_font = cache(partial(ImageFont.load_default, 14))


class _Canvas:
    def __init__(self, image: Image.Image, rows: int, slots: int) -> None:
        self.image, self.pen = image, ImageDraw.Draw(image)
        self.across = WIDTH / (slots + 2 * QUEUE + 4)
        self.down = (HEIGHT - TOP - BOTTOM) / rows

    def point(self, x: float, y: float) -> tuple[float, float]:
        return (x + QUEUE + 2.5) * self.across, TOP + (y + 0.5) * self.down

    def box(self, x: float, y: float, wide: float, high: float) -> tuple[float, ...]:
        return *self.point(x - wide / 2, y - high / 2), *self.point(x + wide / 2, y + high / 2)

    def body(self, x: float, y: float, kind: int) -> None:
        self.pen.rounded_rectangle(self.box(x, y, 0.82, 0.52), 4, HYBRID if kind & 1 else FUEL)
        if kind & 2:
            self.pen.circle(self.point(x, y), min(self.across, self.down) / 7, INK)

    def label(self, x: float, y: float, text: str, anchor: str = "mm") -> None:
        self.pen.text(self.point(x, y), text, INK, _font(), anchor)


@lru_cache(maxsize=4)
def _empty_store(rows: tuple[End, ...], slots: int, home: int) -> Image.Image:
    canvas = _Canvas(Image.new("RGB", (WIDTH, HEIGHT), "white"), len(rows), slots)
    for y, lane in enumerate(rows):
        colour = RETURN_LANE if lane == "return" else LANE
        canvas.pen.rectangle(canvas.box((slots - 1) / 2, y, slots, 0.76), colour)
        if y != home and len(rows) <= 16:
            canvas.label(-1.7, y, "< return" if lane == "return" else f"lane {lane} >", "rm")
    for x in -1, slots:
        canvas.pen.line([canvas.point(x, -0.4), canvas.point(x, len(rows) - 0.6)], FUEL, 2)
    canvas.label(-1.4 - QUEUE, home - 0.55, "paint", "lm")
    canvas.label(slots + QUEUE + 0.4, home - 0.55, "assembly", "rm")
    key = "blue: hybrid     grey: fuel     dot: four-wheel drive     frame: shuttle"
    canvas.pen.text((WIDTH / 2, HEIGHT - 20), key, INK, _font(), "mm")
    return canvas.image


def draw_scene(scene: Scene, settings: StoreSettings) -> Image.Image:
    rows, home = tuple(side_by_side(settings)), settings.home - 1
    canvas = _Canvas(_empty_store(rows, settings.slots, home).copy(), len(rows), settings.slots)
    for x, y in zip((-1, settings.slots), scene.shuttles, strict=True):
        canvas.pen.rectangle(canvas.box(x, y, 0.98, 0.74), "white", INK, 2)
    for place, kind in enumerate(scene.coming):
        canvas.body(-2 - place, home, kind)
    for place, kind in enumerate(scene.gone):
        canvas.body(settings.slots + 1 + place, home, kind)
    for body in scene.bodies:
        canvas.body(*body)
    canvas.pen.text((14, 12), scene.caption, INK, _font())
    return canvas.image


def gif(film: Film, settings: StoreSettings) -> bytes:
    """A long day skips more seconds between frames."""
    step = max(-(-film.end // MOST_FRAMES), 1)
    first = draw_scene(film.scene(film.end / 2), settings).quantize(32)
    frames = [
        draw_scene(film.scene(second), settings).quantize(palette=first, dither=Image.Dither.NONE)
        for second in [*range(0, film.end, step), film.end]
    ]
    buffer = io.BytesIO()
    frames[0].save(
        buffer,
        "GIF",
        save_all=True,
        append_images=frames[1:],
        duration=FRAME_MILLISECONDS,
        loop=0,
        optimize=False,
    )
    return buffer.getvalue()
