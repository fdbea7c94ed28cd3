"""Starting the machine's own Chromium and Firefox through Playwright, for benchmarks and tests."""

import shutil
from pathlib import Path
from typing import Any

COMMANDS = {
    "chromium": ("chromium", "chromium-browser", "google-chrome"),
    "firefox": ("firefox-esr", "firefox"),
}
# Neither browser may look up a name or reach for its maker's servers.
_CHROMIUM_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
_FIREFOX_OFFLINE = {
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "network.dns.disabled": True,
    "network.trr.mode": 5,  # no DNS over HTTPS
}


def find(name: str) -> str | None:
    """The browser's command, if it is on the PATH."""
    return next(filter(None, map(shutil.which, COMMANDS[name])), None)


def launch(playwright: Any, name: str, downloads: Path | None = None) -> Any:
    options = {"executable_path": find(name), "downloads_path": downloads}
    if name == "chromium":
        return playwright.chromium.launch(args=_CHROMIUM_OFFLINE, **options)
    # This channel drives an ordinary Firefox, through WebDriver BiDi.
    return playwright.firefox.launch(channel="moz-firefox", firefox_user_prefs=_FIREFOX_OFFLINE, **options)
