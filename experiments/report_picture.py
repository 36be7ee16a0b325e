"""Photograph the top of a report, down to the end of its profiler. It needs Chromium.

surrogate run experiments/epidemic.toml --out results/epidemic
python experiments/report_picture.py results/epidemic/report.html docs/images/report.png
"""

import io
import shutil
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

WIDTH = 1280
SHARPNESS = 1.5  # the picture's pixels for each of the page's
MARGIN = 16

if __name__ == "__main__":
    report, picture = map(Path, sys.argv[1:])
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-lcd-text"]
        )
        page = browser.new_page(
            viewport={"width": WIDTH, "height": 2000}, device_scale_factor=SHARPNESS
        )
        page.goto(report.resolve().as_uri())
        page.wait_for_selector('body[data-drawing="false"]')
        cards = page.locator("#cards").bounding_box()
        height = cards["y"] + cards["height"] + MARGIN
        shot = page.screenshot(clip={"x": 0, "y": 0, "width": WIDTH, "height": height})
    # A palette takes a third of the room.
    image = Image.open(io.BytesIO(shot)).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE).save(
        picture, optimize=True
    )
