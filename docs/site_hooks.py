"""Hooks for mkdocs, which let the same pages and links work in the repository and on the site."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
PAGES = ("README.md", "config/README.md", "examples/README.md", "docs/*.md")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """The theme's files, the pages, and the pictures and other files that the pages link to, in place."""
    pages = {page for pattern in PAGES for page in ROOT.glob(pattern)}
    linked = {file for page in pages for file in _linked_files(page)}
    manual = [
        File(file.relative_to(ROOT).as_posix(), str(ROOT), config.site_dir, config.use_directory_urls)
        for file in sorted(pages | linked)
    ]
    return Files([*(file for file in files if file.src_dir != config.docs_dir), *manual])


def on_page_markdown(markdown: str, **_: object) -> str:
    """The pages nest lists by two spaces, and mkdocs needs four. Blocks of code stay as they are."""
    return re.sub(r"(?ms)^```.*?^```|^( +)(?=- )", lambda match: (match[1] or "") + match[0], markdown)


def _linked_files(page: Path) -> list[Path]:
    """A link to a missing file is left for mkdocs to report."""
    links = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    return [file for link in links if (file := (page.parent / link).resolve()).is_file()]
