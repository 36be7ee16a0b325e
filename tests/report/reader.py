"""A colleague with a browser."""

import re

import surrogate as sg


class Reader:
    def __init__(self, browser, path):
        self.problems = []
        self.page = page = browser.new_page(viewport={"width": 1280, "height": 900})
        page.on("console", lambda message: self.problems.append(message.text))
        page.on("pageerror", self.problems.append)
        page.on("dialog", self.problems.append)
        page.on("request", self._requested)
        self._own = ("data:", "blob:", path.as_uri())
        page.goto(path.as_uri())
        self.wait()

    def _requested(self, request):
        if not request.url.startswith(self._own):
            self.problems.append(request.url)

    def wait(self):
        """Until every chart is drawn."""
        self.page.wait_for_selector('body:not([data-drawing="true"])')

    def texts(self, selector):
        self.wait()
        return self.page.locator(selector).all_text_contents()

    def slider(self, name):
        return self.page.locator(f'[data-input="{name}"] :is([type=range], select)')

    def enter(self, **point):
        for name, value in point.items():
            control = self.page.locator(f'[data-input="{name}"] :is([type=number], select)')
            if isinstance(value, str):
                control.select_option(label=value)
            else:
                control.fill(repr(float(value)))
                control.press("Enter")

    def point(self):
        """What the profiler's controls say, without the idle inputs."""
        return self.page.evaluate("""() => Object.fromEntries(
            [...document.querySelectorAll(".card :is([type=number], select):enabled")].map((c) => [
                c.closest(".card").dataset.input, c.selectedOptions?.[0].text ?? c.valueAsNumber]))
        """)

    def prediction(self, output):
        """The value, and the two ends of its band."""
        tile = self.page.locator(f'[data-output="{output}"]')
        band = re.search(r"(\S+) to (\S+)", tile.locator(".band").text_content())
        return [float(text) for text in (tile.locator(".value").text_content(), *band.groups())]

    def verdicts(self):
        """The state of each mark, by its words."""
        return self.page.evaluate("""() => Object.fromEntries(
            [...document.querySelectorAll(".verdict")].map((v) =>
                [v.lastChild.textContent, v.dataset.state]))""")

    def pixels(self, chart, axis, value):
        """Where a value lies on the screen, as the ticks of a linear axis tell it."""
        self.wait()
        self.page.locator(chart).scroll_into_view_if_needed()
        ticks = self.page.locator(f"{chart} {axis} .tick").evaluate_all("""(ticks) => ticks.map(
            (t) => [t.textContent, t.getScreenCTM().e, t.getScreenCTM().f])""")
        first, last = (
            float(tick[0].replace("\N{MINUS SIGN}", "-")) for tick in ticks[:: len(ticks) - 1]
        )
        share = (value - first) / (last - first)
        return [a + share * (b - a) for a, b in zip(ticks[0][1:], ticks[-1][1:], strict=True)]

    def place(self, chart, across, up):
        return self.pixels(chart, ".across", across)[0], self.pixels(chart, ".up", up)[1]

    def drag(self, start, end):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=3)
        self.page.mouse.up()

    def listed(self, table):
        """The ids of the runs that a table shows."""
        self.wait()
        rows = self.page.locator(f"{table} tbody tr:not([hidden])")
        return rows.evaluate_all("(rows) => rows.map((row) => +row.dataset.run)")

    def download(self):
        with self.page.expect_download() as waiting:
            self.page.click("#runs-download")
        return waiting.value.path()

    def downloaded(self):
        return sg.read_table(self.download()).set_index("run_id")
