"""Helpers for tests that look at a whole run."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from urllib.parse import unquote

import pytest

ROOT = Path(__file__).parents[1]
GUIDE = ROOT / "docs" / "guide.md"
TUTORIAL = ROOT / "docs" / "tutorial.md"
_PROBE = """<script>addEventListener("load", () => {
  const cutOff = () => [document.documentElement, ...document.querySelectorAll(".scroll")]
    .filter(box => box.scrollWidth > box.clientWidth + 1).map(box => box.innerText.slice(0, 99));
  const ids = [...document.querySelectorAll('a[href^="#"]')].map(a => a.hash.slice(1));
  dispatchEvent(new Event("beforeprint"));
  const folded = [...document.querySelectorAll("details:not([open]):has(table, figure) > summary")];
  document.querySelectorAll("details").forEach(details => details.open = true);
  const onScreen = cutOff();
  // The rules for print, at the width of A4 less its margins.
  for (const rule of document.styleSheets[0].cssRules)
    if (rule.media?.mediaText.includes("print")) rule.media.mediaText = "all";
  document.body.style.width = "19cm";
  document.title = JSON.stringify({
    "cut off": onScreen,
    "cut off on paper": cutOff(),
    "folded on paper": folded.map(summary => summary.innerText),
    images: [...document.images].filter(image => !image.naturalWidth).map(image => image.alt),
    anchors: ids.filter(id => !document.getElementById(id)),
    empty: [...document.querySelectorAll("a:not([href])")].map(a => a.outerHTML),
    requests: performance.getEntriesByType("resource").map(entry => entry.name),
  });
});</script>"""


def need(available, what):
    """Skips without something, unless CI has promised that it is there."""
    if not available:
        (pytest.fail if os.environ.get("ARCUATE_REQUIRE_TOOLS") else pytest.skip)(f"needs {what}")


def succeed(*words, **options):
    finished = subprocess.run([str(word) for word in words], capture_output=True, text=True, **options)
    assert finished.returncode == 0, (finished.stdout + finished.stderr)[-4000:]
    return finished.stdout + finished.stderr


def blocks(page, language):
    """The fenced blocks of a page of the manual."""
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


def tables(results):
    """The content of every table in a results folder."""
    found = (
        file for file in results.rglob("*.tsv") if not file.relative_to(results).parts[0].startswith(".")
    )
    return {str(file.relative_to(results)): file.read_text() for file in found}


def _arrives(folder, link):
    file, _, anchor = link.partition("#")
    target = folder / unquote(file)
    return target.exists() and (not anchor or f'id="{anchor}"' in target.read_text(encoding="utf-8"))


def page_faults(page, scratch):
    """Opens a page in Chromium, as on a laptop and on paper: errors, requests, broken links, cut columns.

    The pages forbid every request by their content security policy, so an attempt is a console error.
    """
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    need(chromium, "Chromium")
    text = page.read_text(encoding="utf-8")
    copy = scratch / "page.html"
    copy.write_text(text + _PROBE, encoding="utf-8")
    output = succeed(
        *(chromium, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update", "--enable-logging=stderr"),
        *(["--no-sandbox"] if os.geteuid() == 0 else []),
        *(f"--user-data-dir={scratch / 'profile'}", "--window-size=1280,800", "--dump-dom", copy.as_uri()),
        timeout=180,
    )
    probed = json.loads(html.unescape(re.search(r"<title>(.*?)</title>", output, re.DOTALL)[1]))
    links = re.findall(r'<a [^>]*href="(?!#|data:)([^"]*)"', text)
    return [
        *(f"{kind}: {fault}" for kind, faults in probed.items() for fault in faults),
        *(f"link: {link}" for link in links if not _arrives(page.parent, link)),
        *(f"console: {line[:300]}" for line in re.findall(r"^\[.*:CONSOLE.*", output, re.MULTILINE)),
    ]
