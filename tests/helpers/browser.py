"""A person at a real browser: `from tests.helpers.browser import chromium, page, user`.

PAGE_PICTURES=FOLDER keeps a screenshot of each screen that a test inspects, at both widths.
"""

import os
import re
import shutil
from contextlib import contextmanager
from functools import cache
from importlib import resources

import pytest

from cpml_uti.options.file import KEYS
from cpml_uti.schemes.registry import all_schemes

# This list takes the place of Playwright's own. The first lines keep the browser off the network,
# and the others stop work for a toolbar that nobody sees.
_UNWANTED = (
    "MediaRouter,DialMediaRouteProvider,GlobalMediaControls,OptimizationHints,Translate,"
    "NetworkTimeServiceQuerying,AimEnabled,PreconnectToSearch,SkipListAccountsWithoutGaiaCookies,"
    "HttpsUpgrades,HttpsFirstBalancedModeAutoEnable,LensOverlay,AutofillServerCommunication,"
    "DestroyProfileOnBrowserClose,PaintHolding,RenderDocument,"
    "WebUIOmniboxPopup,WebUIOmniboxAimPopup,InitialWebUI,PreloadTopChromeWebUI,"
    "SpareRendererForSitePerProcess"
)
_OFFLINE = [
    f"--disable-features={_UNWANTED}",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-back-forward-cache",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--no-first-run",
    "--no-proxy-server",
]
PATIENCE = int(os.environ.get("PAGE_PATIENCE_MS", 20_000))
PHONE, LAPTOP = {"width": 360, "height": 740}, {"width": 1280, "height": 800}
_NAMES = {*KEYS, *(field.name for scheme in all_schemes() for field in scheme.fields), "key_data"}
INTERNAL = re.compile(
    "|".join(
        [
            r"(?<![\w-])--[a-z]",
            r"\{\}",
            r"\[\.\./",
            r"/[A-Z]\w+/[A-Z]",
            "`",
            r"\b(null|undefined)\b",
        ]
        + [rf"\b{name}\b" for name in sorted(_NAMES) if "_" in name]
    )
)
# A file's own headers and values may be anything.
_OWN_WORDS = """() => {
    const theirs = [...document.querySelectorAll("select, .samples")];
    theirs.forEach(one => one.style.visibility = "hidden");
    const text = document.body.innerText;
    theirs.forEach(one => one.style.visibility = "");
    return text;
}"""
_SERIOUS_FAULTS = """async () => (await axe.run({ resultTypes: ["violations"] })).violations
    .filter(({ impact }) => ["serious", "critical"].includes(impact))
    .map(({ id, nodes }) => `${id}: ${nodes[0].html} ${nodes[0].failureSummary}`)"""
_FORGET_ALL_BUT = """token => {
    sessionStorage.clear();
    localStorage.clear();
    if (token) sessionStorage["cpml-uti token"] = JSON.stringify(token);
}"""
_DROP = """(target, files) => {
    const dataTransfer = new DataTransfer();
    for (const [name, bytes] of files)
        dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
    const event = new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true });
    target.dispatchEvent(event);
}"""


@cache
def _axe():
    pytest.importorskip("axe_playwright_python")
    return (resources.files("axe_playwright_python") / "axe.min.js").read_text("utf-8")


@pytest.fixture(scope="module")
def chromium():
    """One browser a module: Playwright's event loop would break other modules' `asyncio.run`."""
    program = shutil.which("chromium")
    if program is None:
        pytest.skip("there is no chromium on PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    playwright.expect.set_options(timeout=PATIENCE)
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=_OFFLINE)
        yield browser
        browser.close()


@contextmanager
def new_page(chromium):
    with chromium.new_context(viewport=LAPTOP, reduced_motion="reduce") as context:
        context.set_default_timeout(PATIENCE)
        yield context.new_page()


@pytest.fixture(scope="module")
def page(chromium):
    """One tab a module, since a new one costs more than most tests. `User.open` empties it."""
    with new_page(chromium) as shared:
        yield shared


@pytest.fixture
def user(page):
    """Fails the test on a script's error, an alert, or a load that the page's policy blocks."""
    troubles = []
    listeners = {
        "pageerror": lambda error: troubles.append(error),
        "dialog": lambda dialog: (troubles.append(dialog.message), dialog.dismiss()),
        "console": lambda said: "Failed to load" in said.text or troubles.append(said.text),
    }
    for event, listener in listeners.items():
        page.on(event, listener)
    yield User(page)
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    assert not troubles, troubles


def expect(locator):
    from playwright.sync_api import expect

    return expect(locator)


class User:
    def __init__(self, page):
        self.page = page
        self.view = page.locator("dialog, body:not(:has(dialog)) main").last
        """The dialog in front, else the screen."""

    def begin_afresh(self, server, token=None):
        self.page.goto(f"{server.url}/static/icon.svg")
        self.page.evaluate(_FORGET_ALL_BUT, token)

    def open(self, server, address="", token=None):
        self.begin_afresh(server, token)
        self.page.goto(f"{server.url}/#{address}")
        expect(self.page.locator("nav a").first).to_be_visible()

    def go(self, screen):
        self.page.get_by_role("navigation").get_by_role("link", name=screen).click()
        expect(self.view.locator("h1")).to_have_text(screen)

    def field(self, label):
        whole = re.compile(rf"^{re.escape(label)}( \(if any\))?$")
        return self.view.get_by_label(whole).locator("visible=true").first

    def type(self, values):
        for label, value in values.items():
            self.field(label).fill(str(value))

    def type_fields(self, fields):
        for name, value in fields.items():
            self.view.locator(f"[name={name}]").fill(str(value))

    def pick(self, values):
        for label, text in values.items():
            self.field(label).select_option(label=text)

    def add(self, files, zone=0):
        chosen = [{"name": name, "mimeType": "", "buffer": data} for name, data in files.items()]
        self.view.locator("[type=file]").nth(zone).set_input_files(chosen)
        self._waits_for_files()

    def _waits_for_files(self):
        expect(self.page.locator(".drop-zone[aria-busy=true]")).to_have_count(0)

    def drop(self, files, onto="h1"):
        named = [[name, list(data)] for name, data in files.items()]
        self.page.locator(onto).evaluate(_DROP, named)
        self._waits_for_files()

    def drop_folder(self, folder):
        """As from a file manager: a script cannot make a folder's entry."""
        browser = self.page.context.new_cdp_session(self.page)
        data = {"items": [], "files": [str(folder)], "dragOperationsMask": 1}
        for kind in ("dragEnter", "dragOver", "drop"):
            browser.send(
                "Input.dispatchDragEvent", {"type": kind, "x": 200, "y": 200, "data": data}
            )

    def button(self, name):
        return self.view.get_by_role("button", name=name)

    def press(self, name):
        self.button(name).first.click()

    def confirm(self, reason, label):
        """The change in the dialog in front."""
        self.type({"Reason": reason})
        self.press("Review")
        self.press(label)
        expect(self.page.locator("dialog")).to_have_count(0)

    def item(self, text):
        return self.view.locator("li.task, li.record", has_text=text).first

    def act(self, text, label):
        self.item(text).get_by_role("button", name=label).first.click()

    def follow(self, name):
        self.view.get_by_role("link", name=name).first.click()

    def unfold(self, name):
        self.view.locator("summary", has_text=name).first.click()

    def download(self, name):
        with self.page.expect_download() as download:
            self.press(name)
        return download.value.suggested_filename, download.value.path().read_bytes()

    def sees(self, *texts):
        for text in texts:
            expect(self.view).to_contain_text(text, use_inner_text=True)

    def does_not_see(self, text):
        expect(self.view).not_to_contain_text(text, use_inner_text=True)

    def sees_no_green(self):
        expect(self.view.locator(".notice.good")).to_have_count(0)

    def sees_utis(self, *utis):
        expect(self.view.locator(".uti")).to_have_text(utis)

    def internal_names(self):
        return [found[0] for found in INTERNAL.finditer(self.page.evaluate(_OWN_WORDS))]

    def serious_faults(self):
        if not self.page.evaluate("'axe' in window"):
            self.page.evaluate(_axe())
        return self.page.evaluate(_SERIOUS_FAULTS)

    def inspects(self, name):
        """It fits a phone and a laptop, names nothing internal, and axe finds nothing serious."""
        expect(self.view.locator("[aria-busy=true]")).to_have_count(0)
        for size in (PHONE, LAPTOP):
            self.page.set_viewport_size(size)
            if folder := os.environ.get("PAGE_PICTURES"):
                is_whole = not self.page.locator("dialog").count()
                path = f"{folder}/{name}-{size['width']}.png"
                self.page.screenshot(path=path, full_page=is_whole)
            assert self.page.evaluate("document.documentElement.scrollWidth") <= size["width"]
            assert self.view.evaluate("view => view.scrollWidth <= view.clientWidth")
        assert not (names := self.internal_names()), names
        assert not (faults := self.serious_faults()), faults
