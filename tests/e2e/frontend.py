"""Home Assistant's frontend in a browser, and what must never be readable in it."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
import os
import re

from playwright.async_api import Browser, Locator, Page

from tools.harness import REPOSITORY
from tools.harness.home_assistant import HomeAssistant

# This only ends a hang. A busy machine must never reach it.
PATIENCE_MS = 120_000
WANTS_SCREENSHOTS = bool(os.environ.get("SCREENSHOTS"))
IMAGES = REPOSITORY / "docs" / "images"

_RAW_TEXT = re.compile(
    r"""
      \b(?:component|ui)\.\w+\.[\w.-]+    # a whole key
    | \b[a-z][a-z\d]*(?:_[a-z\d]+)+\b     # its last part, which stands in for a text
    | ^[a-z]{4,}\*?$                      # the same, if that is one word
    | \{\w*\}                             # a placeholder that was not filled
    | Translation\ error | MISSING_VALUE  # one that could not be
    | \[object\ \w+\] | \bundefined\b
    """,
    re.VERBOSE | re.MULTILINE,
)
# The frontend is built of shadow roots, which innerText does not enter.
_VISIBLE_TEXTS = """root => {
  const texts = [];
  const visit = node => {
    if (node.nodeType === Node.TEXT_NODE) {
      const range = document.createRange();
      range.selectNode(node);
      if (range.getClientRects().length) texts.push(node.data.trim());
    }
    node.shadowRoot?.childNodes.forEach(visit);
    node.childNodes.forEach(visit);
  };
  visit(root);
  return texts.filter(Boolean);
}"""


class Frontend:
    """A tab in which a user is logged in."""

    def __init__(self, page: Page) -> None:
        self.page = page
        self._failed_translations: list[str] = []
        page.on("console", lambda message: self._note(message.text))

    def _note(self, message: str) -> None:
        if "Translation error" in message or "formatjs" in message:
            self._failed_translations.append(message)

    def text(self, text: str) -> Locator:
        return self.page.get_by_text(text, exact=True).filter(visible=True).first

    async def press(self, button: str) -> None:
        await self.page.get_by_role("button", name=button, exact=True).click()

    async def _raw_texts(self) -> list[str]:
        """Return whatever on the page was not translated."""
        texts = await self.page.locator("body").evaluate(_VISIBLE_TEXTS)
        assert texts
        return _RAW_TEXT.findall("\n".join(texts)) + self._failed_translations

    async def read(self, *expected: str) -> None:
        """Wait for these texts, and check that the whole page is translated."""
        for text in expected:
            await self.text(text).wait_for()
        found = await self._raw_texts()
        assert not found, f"Not translated: {found}"

    async def photograph(self, name: str, part: Locator | None = None) -> None:
        """Write one of the manual's images, if they were asked for."""
        if WANTS_SCREENSHOTS:
            await self.page.mouse.move(0, 0)
            # Charts are drawn on a canvas, which does not say when it is done.
            await self.page.wait_for_timeout(2000)
            await (part or self.page).screenshot(path=IMAGES / f"{name}.png")


@asynccontextmanager
async def open_frontend(
    browser: Browser,
    instance: HomeAssistant,
    height: int,
    login: tuple[str, str] | None = None,
) -> AsyncIterator[Frontend]:
    """Log in at the address that the demo prints."""
    async with await browser.new_context(
        base_url=instance.client.url,
        locale="en-GB",
        reduced_motion="reduce",
        # Once installed, it reloads the page at a moment of its own choosing.
        service_workers="block",
        viewport={"width": 1280, "height": height},
    ) as context:
        context.set_default_timeout(PATIENCE_MS)
        frontend = Frontend(page := await context.new_page())
        await page.goto("/")
        username, password = login or (instance.username, instance.password)
        await page.locator("input[name=username]").fill(username)
        await page.locator("input[name=password]").fill(password)
        await frontend.press("Log in")
        await page.locator("ha-sidebar a").first.wait_for()
        yield frontend
